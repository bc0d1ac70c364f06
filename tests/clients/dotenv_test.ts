import { deepEqual, equal, ok } from "node:assert/strict";
import { dotenvLine, parseDotenv } from "../../lib/clients/dotenv.ts";
import { fc, holds, mutated, textOf } from "../support/properties.ts";

Deno.test("any value survives a .env line, and any text is parsed or placed", async () => {
  const awkward = textOf(["a", " ", '"', "'", "\\", "$HOME", "${X}", "#", "\n", "é", "="]);
  await holds(
    fc.property(
      awkward,
      (value) => deepEqual(parseDotenv(`${dotenvLine("K", value)}\nL=1 # note`), { K: value, L: "1" }),
    ),
  );
  await holds(
    fc.property(mutated(fc.constant("# c\nA=1\nexport B='x'\nC=\"y\"\n"), ['"', "'", "\\", "\n", " "]), (text) => {
      const parsed = parseDotenv(text);
      if (typeof parsed === "number") ok(parsed >= 1 && parsed <= text.split("\n").length);
      else equal(parseDotenv(`${text}\nZ="ours"\n`).Z, "ours");
    }),
  );
});

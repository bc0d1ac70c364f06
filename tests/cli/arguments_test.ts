import { deepEqual } from "node:assert/strict";
import { parseArguments } from "../../lib/cli/arguments.ts";
import { COMMANDS } from "../../lib/cli/table.ts";
import { fc, holds, textOf } from "../support/properties.ts";

Deno.test("any value reaches a flag unchanged, in each spelling", async () => {
  const run = COMMANDS.find(({ name }) => name === "run");
  await holds(
    fc.property(textOf(["a", "-", "=", " ", "\n", "é"]), fc.array(textOf(["-", "-c", "x"], 3)), (value, rest) => {
      for (const flag of [["--config", value], [`--config=${value}`], ["-c", value], [`-cx${value}`]]) {
        const input = parseArguments(run, [...flag, "--", "program", ...rest]);
        deepEqual([input.value("config"), input.args], [flag[0].startsWith("-cx") ? `x${value}` : value, [
          "program",
          ...rest,
        ]]);
      }
    }),
  );
});

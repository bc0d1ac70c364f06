// The .env readers of OpenClaw and Hermes.

import { deepEqual, ok } from "node:assert/strict";
import { CordonError } from "../../lib/base/errors.ts";
import { parseDotenv, portableDotenvLine } from "../../lib/clients/dotenv.ts";
import { NODES } from "../clients/node/programs.ts";
import { PYTHON } from "../isolation/support.ts";
import { fc, textOf } from "../support/properties.ts";
import { Sandbox } from "../support/sandbox.ts";
import { MODULES } from "./support.ts";

Deno.test("npm's dotenv and python-dotenv read back exactly each value that is not refused", async () => {
  await using box = new Sandbox();
  const pieces = ["a", "n", " ", '"', "'", "`", "\\", "$HOME", "${HOME}", "#", "\n", "\r", "\u2028", "é", "="];
  const values = await Array.fromAsync(await fc.sample(textOf(pieces, 5), { seed: 1, numRuns: 3000 }));
  const [expected, lines] = [{}, []];
  for (const [index, value] of values.entries()) {
    try {
      lines.push(portableDotenvLine(`K${index}`, value));
      expected[`K${index}`] = value;
    } catch (error) {
      ok(error instanceof CordonError);
    }
  }
  ok(lines.length > 1000);
  box.write(".env", `${lines.join("\n")}\n`);

  const node = `console.log(JSON.stringify(require(process.argv[1]).parse(fs.readFileSync(".env"))))`;
  const python = `import dotenv, json; print(json.dumps(dotenv.dotenv_values(".env")))`;
  deepEqual(JSON.parse(await box.must([NODES[24], "-e", node, `${MODULES}/dotenv`])), expected);
  deepEqual(JSON.parse(await box.must([PYTHON, "-c", python])), expected);
  deepEqual(parseDotenv(box.read(".env")), expected);
});

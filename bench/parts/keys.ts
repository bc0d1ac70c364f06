import { KEY, Rig } from "../../tests/support/proxy.ts";
import { DENO_DIR } from "../../tests/support/sandbox.ts";
import { alternate, ROUNDS } from "../load.ts";
import { number, row, table, target } from "../report.ts";

const LIMIT_MS = 20;

/** What the search for keys in view adds to the start of `run --isolate`, in a repository of 5,000 files. */
export async function keys() {
  await using rig = await Rig.create();
  rig.configure({ routes: [rig.route()] });
  for (let i = 0; i < 5000; i++) rig.write(`packages/p${i % 20}/src/d${i % 500}/f${i}.ts`, "");
  for (let i = 0; i < 20; i++) {
    rig.write(`${rig.bin}/script${i}`, `#!/bin/sh\n${"echo a line of text\n".repeat(50)}`, 0o755);
  }
  await rig.must(["sh", "-ec", "git init -q; git add packages"]);
  await rig.start();

  const settings = Array.from({ length: 40 }, (_, i) => `SETTING_${i}=value-${i}\n`).join("");
  const measure = async ({ search = "search", values = "" }) => {
    const files = [".env", ".envrc", "packages/p1/.env"].map((name) => rig.write(name, settings + values));
    const script = [Deno.execPath(), "run", "-A", `${import.meta.dirname}/../key_search.ts`, search];
    const found = JSON.parse(await rig.must(script, { env: { DENO_DIR } }));
    if (found.files !== (values ? files.length : 0)) throw new Error(`keys were found in ${found.files} files`);
    return found.ms;
  };
  const cases = {
    none: { search: "no" },
    "no key to find": {},
    "keys in three files": { values: `UPSTREAM=${KEY}\n` },
  };
  const { none, ...searches } = await alternate(ROUNDS, cases, measure, Math.min);
  table("Search for keys", "ms");
  for (const [name, result] of Object.entries(searches)) {
    const best = result.best - none.best;
    row(name, number(best));
    target(`Search for keys: ${name}`, {
      measured: `${number(best)} ms`,
      goal: `at most ${LIMIT_MS} ms`,
      met: best <= LIMIT_MS,
    });
  }
}

// usage: deno task bench [PART...]. Prints Markdown tables, and exits with 1 if a target is missed.
// Each function that a file in parts/ exports is a part. ROUNDS=1 only shows that the parts run.

import { listFolder } from "../lib/base/files.ts";
import { describeMachine, enterPrivateNetwork } from "./lab.ts";
import { ROUNDS } from "./load.ts";
import { printTargets } from "./report.ts";

await enterPrivateNetwork();

// Imported only now, since it starts the upstream on port 443.
await using _rig = (await import("./rig.ts")).rig;

const parts = new Map();
for (const file of listFolder(`${import.meta.dirname}/parts`)) {
  for (const [name, part] of Object.entries(await import(`./parts/${file}`))) {
    if (parts.has(name)) throw new Error(`two parts are named ${name}`);
    parts.set(name, part);
  }
}
const names = Deno.args.length > 0 ? Deno.args : [...parts.keys()];
const unknown = names.find((name) => !parts.has(name));
if (unknown) throw new Error(`there is no part ${unknown}; the parts are ${[...parts.keys()].join(", ")}`);

console.log(`${await describeMachine()}. Best of ${ROUNDS} alternating runs; the ratio of medians is in brackets.`);
try {
  for (const name of names) await parts.get(name)();
} finally {
  printTargets();
}
console.log(`\nThe run took ${Math.round(performance.now() / 1000)} s.`);

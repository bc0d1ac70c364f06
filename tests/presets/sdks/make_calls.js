// Makes each call of calls.js twice, and tells the test at the given URL when one has ended and when a round has.

import { setTimeout } from "node:timers/promises";
import { CALLS } from "./calls.js";

const tell = (event) => fetch(process.argv[2], { method: "POST", body: JSON.stringify(event) }).then((r) => r.text());

const calls = [];
for (const [preset, load] of Object.entries(CALLS)) {
  for (const [verdict, list] of Object.entries(await load())) {
    calls.push(...list.map((call) => ({ preset, verdict, call })));
  }
}
for (const limited of [false, true]) {
  await tell({ limited });
  for (const { preset, verdict, call } of calls) {
    // The mock's replies are too bare for most SDKs. What reached it is what counts.
    const ended = Promise.try(call).then(() => "", (error) => String(error).slice(0, 200));
    const error = await Promise.race([ended, setTimeout(30_000, "it never ended")]);
    await tell({ preset, verdict, call: String(call), error });
  }
}
process.exit();

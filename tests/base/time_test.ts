import { deepEqual, equal, rejects } from "node:assert/strict";
import { within } from "../../lib/base/time.ts";
import { must, ROOT } from "../support/programs.ts";

Deno.test("timers fire, repeat, are cancelled and let the process end, with or without Deno's internals", async () => {
  for (const hide of ["", "delete Deno.internal;"]) {
    const script = `${hide}
      const { internals } = await import(${JSON.stringify(`${ROOT}/lib/base/deno_internals.ts`)});
      const { after, every, sleep } = await import(${JSON.stringify(`${ROOT}/lib/base/time.ts`)});
      after(1e6, () => {}, { keepsAlive: false });
      every(1e6, () => {});
      after(1, () => console.log("cancelled"))[Symbol.dispose]();
      let ticks = 0;
      const ticking = every(1, () => ++ticks === 3 && ticking[Symbol.dispose]());
      while (ticks < 3) await sleep(1);
      after(20, () => console.log(ticks, typeof internals.core?.createSystemTimer));`;
    equal(await must([Deno.execPath(), "eval", "--no-config", script]), `3 ${hide ? "undefined" : "function"}\n`);
  }
});

Deno.test("`within` settles as the work does, or else as the late handler does", async () => {
  const [never, fail] = [new Promise(() => {}), () => JSON.parse("late")];
  deepEqual([await within(1e6, Promise.resolve(1), fail), await within(1, never, () => 2)], [1, 2]);
  await rejects(within(1e6, Promise.reject(new Error("work")), fail), /work/);
  await rejects(within(1, never, fail), SyntaxError);
});

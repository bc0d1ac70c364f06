import { internals } from "./deno_internals.ts";

const { createSystemTimer, cancelTimer } = internals.core ?? {};

/** Runs `task` in `ms` milliseconds, unless it is disposed first. */
export function after(ms: number, task: () => void, { keepsAlive = true } = {}): Disposable {
  // The first `setTimeout` loads Node's timers, which takes 18 ms.
  if (createSystemTimer && cancelTimer) {
    const timer = createSystemTimer(task, ms, keepsAlive);
    return { [Symbol.dispose]: () => cancelTimer(timer) };
  }
  const timer = setTimeout(task, ms);
  if (!keepsAlive) Deno.unrefTimer(timer);
  return { [Symbol.dispose]: () => clearTimeout(timer) };
}

/** Resolves after `ms` milliseconds. */
export function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => after(ms, resolve));
}

/** Settles as `work` does, or as `late` does once `ms` have passed. The work itself is not stopped. */
export function within<T>(ms: number, work: Promise<T>, late: () => T): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = after(ms, () => resolve(Promise.try(late)));
    const end = <Outcome>(settle: (outcome: Outcome) => void) => (outcome: Outcome): void => {
      timer[Symbol.dispose]();
      settle(outcome);
    };
    work.then(end(resolve), end(reject));
  });
}

/** Asks until the answer is true or `ms` have passed, and gives the last answer. */
export async function pollUntil(ms: number, ask: () => boolean | Promise<boolean>): Promise<boolean> {
  const deadline = performance.now() + ms;
  while (!await ask()) {
    if (performance.now() >= deadline) return false;
    await sleep(25);
  }
  return true;
}

/** Runs `task` every `ms` milliseconds, without keeping the process alive, until disposed. */
export function every(ms: number, task: () => void): Disposable {
  const next = (): Disposable => after(ms, () => (timer = next(), task()), { keepsAlive: false });
  let timer = next();
  return { [Symbol.dispose]: () => timer[Symbol.dispose]() };
}

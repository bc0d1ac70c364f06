/** Resolves after `ms` milliseconds. */
export function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/** Settles as `work` does, or as `late` does once `ms` have passed. The work itself is not stopped. */
export async function within<T>(ms: number, work: Promise<T>, late: () => T): Promise<T> {
  const due = Promise.withResolvers<void>();
  const timer = setTimeout(due.resolve, ms);
  try {
    return await Promise.race([work, due.promise.then(late)]);
  } finally {
    clearTimeout(timer);
  }
}

/**
 * `within` for the quick commands, to which a first `setTimeout` adds 12 ms of loading. Its timer cannot be cancelled,
 * but does not keep the process alive.
 */
export function withinUncancelled<T>(ms: number, work: Promise<T>, late: () => T): Promise<T> {
  const due = new Promise((resolve) => AbortSignal.timeout(ms).addEventListener("abort", resolve));
  return Promise.race([work, due.then(late)]);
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
  const timer = setInterval(task, ms);
  Deno.unrefTimer(timer);
  return { [Symbol.dispose]: () => clearInterval(timer) };
}

// Neither can be changed once the process runs.
const V8_FLAGS = [
  // V8 would let its young generation grow to 64 MB, which gains a relay no speed.
  "--max-semi-space-size=4",
  // After a burst of slow requests, V8 would put every later request's objects in the old generation: a tenth slower.
  "--no-allocation-site-pretenuring",
];

/** What Deno is started with, wherever Cordon chooses that. */
export const RUNTIME_FLAGS: readonly string[] = ["-A", `--v8-flags=${V8_FLAGS.join()}`];

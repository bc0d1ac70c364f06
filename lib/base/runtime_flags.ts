/**
 * What Deno is started with, wherever Cordon chooses that. V8 would let its young generation grow to 64 MB, which
 * gains a relay no speed, and the size cannot be changed once the process runs.
 */
export const RUNTIME_FLAGS: readonly string[] = ["-A", "--v8-flags=--max-semi-space-size=4"];

// Since Deno 2.9.2, SIGUSR1 makes `deno run` open a debugger, through which any local user could read our secrets.
// No flag turns that off, and a listener of ours only runs beside Deno's. The compile runtime has no debugger.

import { ignore } from "./errors.ts";
import { libc, MACOS } from "./process_libc.ts";
import { after, every } from "./time.ts";

const SIGUSR1 = MACOS ? 30 : 10;
const POLL_MS = 100;
// Deno starts to listen for the signal this long after its own start.
const GRACE_MS = 500;

let replacedHandler = false;

/** Makes SIGUSR1 do nothing in a process that is all ours, and closes a debugger that opened before we ran. */
export async function disableDebugger(nodeOptions: string): Promise<void> {
  // Deno installs its handler for the first listener only, so after this one it will not displace ours.
  Deno.addSignalListener("SIGUSR1", ignore);
  if (Deno.build.standalone) return;
  if (libc) {
    // A harmless function, since children would inherit SIG_IGN.
    libc.signal(SIGUSR1, libc.getpidAddress);
    replacedHandler = true;
  }
  const wasAsked = /--inspect/.test(nodeOptions);
  if (wasAsked || performance.now() > GRACE_MS) {
    const inspector = await import("node:inspector");
    // One on another port is from an --inspect flag, which someone gave to debug Cordon itself.
    if (wasAsked || inspector.url()?.includes(":9229/")) inspector.close();
  }
  if (!libc) closeDebuggerOnSignal();
}

/** `Deno.addSignalListener`, which also works for SIGUSR1 after `disableDebugger`. */
export function onSignal(signal: Deno.Signal, listener: () => void): void {
  if (signal !== "SIGUSR1" || !replacedHandler) return Deno.addSignalListener(signal, listener);
  // JavaScript cannot run in a signal handler. `alarm` can, takes the signal's number as its seconds, and so leaves a
  // mark that `alarm(0)` reads and clears. If we are too late for that, the alarm itself tells us.
  Deno.addSignalListener("SIGALRM", listener);
  libc!.signal(SIGUSR1, libc!.alarmAddress);
  every(POLL_MS, () => libc!.alarm(0) > 0 && listener());
}

/**
 * The lesser guard, for a process whose own SIGUSR1 listeners must keep working: until it is disposed, the debugger is
 * closed as soon as the signal has opened it.
 */
export function closeDebuggerOnSignal(): Disposable {
  const guard = new DisposableStack();
  if (Deno.build.standalone) return guard;
  const inspector = import("node:inspector");
  const listener = async (): Promise<void> => {
    const { url, close } = await inspector;
    // Deno's own listener may run before or after this one.
    for (const ms of [0, 1, 10, POLL_MS]) after(ms, () => url()?.includes(":9229/") && close());
  };
  Deno.addSignalListener("SIGUSR1", listener);
  guard.defer(() => Deno.removeSignalListener("SIGUSR1", listener));
  return guard;
}

// The C library's calls for signals and limits. If it cannot be opened, Cordon carries on without them.

const SYMBOLS = {
  getrlimit: { parameters: ["i32", "buffer"], result: "i32" },
  setrlimit: { parameters: ["i32", "buffer"], result: "i32" },
  signal: { parameters: ["i32", "pointer"], result: "pointer" },
  sigaction: { parameters: ["i32", "pointer", "buffer"], result: "i32" },
  alarm: { parameters: ["u32"], result: "u32" },
  alarmAddress: { name: "alarm", type: "pointer" },
  getpidAddress: { name: "getpid", type: "pointer" },
} as const;

export const MACOS: boolean = Deno.build.os === "darwin";

export const libc: Deno.DynamicLibrary<typeof SYMBOLS>["symbols"] | undefined = (() => {
  try {
    return Deno.dlopen(MACOS ? "/usr/lib/libSystem.B.dylib" : "libc.so.6", SYMBOLS).symbols;
  } catch {
    return undefined;
  }
})();

const [SIGHUP, SIG_IGN] = [1, 1n];

/** Read at start, since the first listener for any signal makes Deno take SIGHUP over. */
const startedIgnoringHangUp = (() => {
  // A `struct sigaction` starts with its handler.
  const action = new BigUint64Array(32);
  return libc?.sigaction(SIGHUP, null, action) === 0 && action[0] === SIG_IGN;
})();

/** If Cordon was started with SIGHUP ignored, as by `nohup`, ignores it again, for children too. Tells whether it was. */
export function keepIgnoringHangUp(): boolean {
  if (startedIgnoringHangUp) libc!.signal(SIGHUP, Deno.UnsafePointer.create(SIG_IGN));
  return startedIgnoringHangUp;
}

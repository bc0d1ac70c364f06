// The C library's calls for signals and limits. If it cannot be opened, Cordon carries on without them.

const SYMBOLS = {
  getrlimit: { parameters: ["i32", "buffer"], result: "i32" },
  setrlimit: { parameters: ["i32", "buffer"], result: "i32" },
  signal: { parameters: ["i32", "pointer"], result: "pointer" },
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

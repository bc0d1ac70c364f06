import { listFolder } from "../base/files.ts";

const MACOS = Deno.build.os === "darwin";
const FIOCLEX = MACOS ? 0x20006601n : 0x5451n;

/**
 * Keeps every open file but the standard three from children. One that Cordon inherited would otherwise pass through
 * into the sandbox, and Deno has no call for this.
 */
export function closeDescriptorsOnExec(): void {
  const libc = Deno.dlopen(MACOS ? "/usr/lib/libSystem.B.dylib" : "libc.so.6", {
    ioctl: { parameters: ["i32", "u64"], result: "i32" },
  });
  for (const fd of listFolder(MACOS ? "/dev/fd" : "/proc/self/fd").map(Number)) {
    if (fd > 2) libc.symbols.ioctl(fd, FIOCLEX);
  }
  libc.close();
}

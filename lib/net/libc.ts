// Calls on sockets and memory that Deno 2.9 does not offer, through FFI. If the C library cannot be opened, each
// function does nothing and Cordon carries on.

import ipaddr from "ipaddr.js";

const MACOS = Deno.build.os === "darwin";
const [SOL_SOCKET, SO_LINGER] = MACOS ? [0xffff, 0x80] : [1, 13];
const [AF_INET, AF_INET6] = [2, MACOS ? 30 : 10];
const [IPPROTO_TCP, TCP_NODELAY, SHUT_RDWR, SOCK_STREAM] = [6, 1, 2, 1];
// Descriptors are handed out lowest first, so a search gives up after this many in a row that are not sockets.
const MAX_GAP = 4096;

const SYMBOLS = {
  getsockname: { parameters: ["i32", "buffer", "buffer"], result: "i32" },
  getpeername: { parameters: ["i32", "buffer", "buffer"], result: "i32" },
  setsockopt: { parameters: ["i32", "i32", "i32", "buffer", "u32"], result: "i32" },
  shutdown: { parameters: ["i32", "i32"], result: "i32" },
  socket: { parameters: ["i32", "i32", "i32"], result: "i32" },
  dup2: { parameters: ["i32", "i32"], result: "i32" },
  close: { parameters: ["i32"], result: "i32" },
  malloc_trim: { parameters: ["usize"], result: "i32", optional: true },
  getdtablesize: { parameters: [], result: "i32" },
} as const;

const libc = (() => {
  try {
    return Deno.dlopen(MACOS ? "/usr/lib/libSystem.B.dylib" : "libc.so.6", SYMBOLS).symbols;
  } catch {
    return undefined;
  }
})();

const sockaddr = new Uint8Array(128);
const sockaddrSize = new Uint32Array(1);

/** How many files this process may have open. */
export function descriptorLimit(): number {
  return libc?.getdtablesize() ?? Infinity;
}

/** Gives freed memory back to the system. glibc would otherwise keep all that a burst of connections ever used. */
export function releaseFreeMemory(): void {
  libc?.malloc_trim?.(0n);
}

interface Ends {
  readonly localAddr: Deno.NetAddr;
  readonly remoteAddr: Deno.NetAddr;
}

/**
 * The descriptor that the next socket will have, unless another thread opens a file first. Deno tells only that of an
 * accepted TCP socket, so the functions below take this as a hint, and search if it is wrong.
 */
export function nextDescriptor(): number | undefined {
  const fd = libc?.socket(AF_INET, SOCK_STREAM, 0) ?? -1;
  if (fd < 0) return undefined;
  libc!.close(fd);
  return fd;
}

/**
 * Turns Nagle's algorithm off for the sockets that a listener will accept, and tells whether that worked. Those of
 * `Deno.listenTls` have no `setNoDelay`, and without it a reply written in two parts waits 40 ms.
 */
export function setListenerNoDelay(address: Deno.NetAddr, descriptor: number | undefined): boolean {
  const fd = findSocket(descriptor, address);
  return fd >= 0 && libc!.setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, new Int32Array([1]), 4) === 0;
}

/** Resets a connection, which is the only way that plain TCP has to say "cut short". Close it afterwards. */
export function reset(conn: Ends, descriptor?: number): void {
  const fd = findSocket(descriptor, conn.localAddr, conn.remoteAddr);
  const blank = fd < 0 ? -1 : libc!.socket(AF_INET, SOCK_STREAM, 0);
  if (blank < 0) return;
  libc!.setsockopt(fd, SOL_SOCKET, SO_LINGER, new Int32Array([1, 0]), 8);
  // Deno's close would send an orderly FIN first. This closes the socket, and leaves Deno a blank one in its place.
  libc!.dup2(blank, fd);
  libc!.close(blank);
}

/** Ends the socket under a TLS connection. Deno keeps it after `close` for as long as a handshake or write is stuck. */
export function shutDown(conn: Ends, descriptor?: number): void {
  const fd = findSocket(descriptor, conn.localAddr, conn.remoteAddr);
  if (fd >= 0) libc!.shutdown(fd, SHUT_RDWR);
}

/** How many descriptors have been looked at, so that a test can hold the searches to linear cost. */
export let descriptorsExamined = 0;
let lastFound = 3;

/** The descriptor with these two ends, or -1. It is `likely` as a rule; if not, the search spreads out from there. */
export function findSocket(likely: number | undefined, local: Deno.NetAddr, remote?: Deno.NetAddr): number {
  if (!libc) return -1;
  const start = likely ?? lastFound;
  let highestSocket = start;
  for (let step = 0; start - step >= 0 || start + step < highestSocket + MAX_GAP; step++) {
    for (const fd of step === 0 ? [start] : [start + step, start - step]) {
      descriptorsExamined++;
      if (fd < 0 || !readEnd(libc.getsockname, fd)) continue;
      highestSocket = Math.max(highestSocket, fd);
      if (!endIs(local)) continue;
      const connected = readEnd(libc.getpeername, fd);
      if (connected ? remote && endIs(remote) : !remote) return lastFound = fd;
      // Its peer has reset it, so there is nothing left to do to it.
      if (!connected && fd === likely) return -1;
    }
  }
  return -1;
}

/** Reads one end of a socket into `sockaddr`, and tells whether it has one. */
function readEnd(ask: (fd: number, name: BufferSource, size: BufferSource) => number, fd: number): boolean {
  sockaddrSize[0] = sockaddr.length;
  return ask(fd, sockaddr, sockaddrSize) === 0;
}

function endIs(end: Deno.NetAddr): boolean {
  if ((sockaddr[2]! << 8 | sockaddr[3]!) !== end.port) return false;
  const bytes = ipaddr.parse(end.hostname).toByteArray();
  const [family, offset] = bytes.length === 4 ? [AF_INET, 4] : [AF_INET6, 8];
  return sockaddr[MACOS ? 1 : 0] === family && bytes.every((byte, i) => sockaddr[offset + i] === byte);
}

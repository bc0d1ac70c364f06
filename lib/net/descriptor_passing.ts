// Handing listening sockets from one process to another (SCM_RIGHTS, unix(7)), for which Deno has no call. Linux only.
// A socket stays in the network that it was made in, so its new owner can serve a sandbox with no relay between.

import { fromUtf8, utf8 } from "../base/bytes.ts";
import { ifPresent } from "../base/files.ts";
import { BACKLOG } from "./listen.ts";

const [AF_UNIX, AF_INET, AF_INET6, SOCK_STREAM, SOCK_DGRAM] = [1, 2, 10, 1, 2];
const [SOL_SOCKET, SCM_RIGHTS, MSG_CMSG_CLOEXEC] = [1, 1, 0x40000000];
const [NONBLOCK, CLOEXEC] = [0x800, 0x80000];
const [CONTROL_HEADER, MAX_DESCRIPTORS, MAX_TEXT] = [16, 253, 16_384];

const SYMBOLS = {
  socket: { parameters: ["i32", "i32", "i32"], result: "i32" },
  bind: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  connect: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  listen: { parameters: ["i32", "i32"], result: "i32" },
  accept: { parameters: ["i32", "pointer", "pointer"], result: "i32" },
  sendmsg: { parameters: ["i32", "buffer", "i32"], result: "i64" },
  recvmsg: { parameters: ["i32", "buffer", "i32"], result: "i64" },
  dup3: { parameters: ["i32", "i32", "i32"], result: "i32" },
  close: { parameters: ["i32"], result: "i32" },
} as const;

let opened: Deno.DynamicLibrary<typeof SYMBOLS> | undefined;
const libc = () => (opened ??= Deno.dlopen("libc.so.6", SYMBOLS)).symbols;

/** A socket that Deno knows nothing of. */
export class RawSocket implements Disposable {
  #fd: number;

  constructor(fd: number) {
    if (fd < 0) throw new Error("cannot make a socket");
    this.#fd = fd;
  }

  /** Listens on an IPv4 address or on `::1`. Undefined if that address cannot be had. */
  static listen(hostname: string, port: number): RawSocket | undefined {
    const [family, rest] = hostname === "::1"
      ? [AF_INET6, new Uint8Array(24).fill(1, 19, 20)]
      : [AF_INET, [...hostname.split(".").map(Number), ...new Uint8Array(8)]];
    const address = Uint8Array.of(family, 0, port >> 8, port, ...rest);
    const fd = libc().socket(family, SOCK_STREAM | NONBLOCK | CLOEXEC, 0);
    if (libc().bind(fd, address, address.length) === 0 && libc().listen(fd, BACKLOG) === 0) return new RawSocket(fd);
    libc().close(fd);
  }

  get fd(): number {
    return this.#fd;
  }

  /** Closes the connections that wait to be accepted. */
  refuseWaiting(): void {
    for (let left = BACKLOG, conn; left > 0 && (conn = libc().accept(this.#fd, null, null)) >= 0; left--) {
      libc().close(conn);
    }
  }

  /** Makes another descriptor of this process stand for this socket. */
  copyTo(fd: number): void {
    if (fd < 0 || libc().dup3(this.#fd, fd, CLOEXEC) < 0) throw new Error("cannot copy a socket");
  }

  [Symbol.dispose](): void {
    if (this.#fd >= 0) libc().close(this.#fd);
    this.#fd = -1;
  }
}

/** Sockets, each with what its receiver needs to know of it. */
export type Parcel<Label> = readonly (readonly [Label, RawSocket])[];

/** A path at which to receive one parcel. Its folder decides who can send there. */
export class Inbox implements Disposable {
  readonly path: string;
  readonly #socket = datagramSocket();

  constructor(path: string) {
    this.path = path;
    ifPresent(() => Deno.removeSync(path));
    const address = unixAddress(path);
    if (libc().bind(this.#socket.fd, address, address.length) === 0) return;
    this.#socket[Symbol.dispose]();
    throw new Error(`cannot make a socket at ${path}`);
  }

  /** It does not wait, so call it once the sender has said that the parcel is there. The caller closes the sockets. */
  receive<Label>(): Parcel<Label> {
    const message = new Message(new Uint8Array(MAX_TEXT), new Int32Array(MAX_DESCRIPTORS));
    const size = Number(libc().recvmsg(this.#socket.fd, message.header, MSG_CMSG_CLOEXEC));
    if (size < 0) throw new Error("no sockets were sent");
    const sockets = [...message.descriptors].map((fd) => new RawSocket(fd));
    const labels = JSON.parse(fromUtf8(message.text.subarray(0, size))) as Label[];
    if (labels.length === sockets.length) return labels.map((label, index) => [label, sockets[index]!]);
    for (const socket of sockets) socket[Symbol.dispose]();
    throw new Error("there is no room for more open files");
  }

  [Symbol.dispose](): void {
    this.#socket[Symbol.dispose]();
    ifPresent(() => Deno.removeSync(this.path));
  }
}

/** The sender keeps its own copy of each socket. */
export function sendParcel<Label>(inbox: string, parcel: Parcel<Label>): void {
  const labels = utf8(JSON.stringify(parcel.map(([label]) => label)));
  const message = new Message(labels, Int32Array.from(parcel, ([, { fd }]) => fd));
  const address = unixAddress(inbox);
  using socket = datagramSocket();
  if (libc().connect(socket.fd, address, address.length) < 0 || libc().sendmsg(socket.fd, message.header, 0) < 0) {
    throw new Error(`cannot send ${parcel.length} sockets to ${inbox}`);
  }
}

export function closeParcel(parcel: Parcel<unknown>): void {
  for (const [, socket] of parcel) socket[Symbol.dispose]();
}

/** A `struct msghdr` of a 64-bit little-endian system, with the buffers that it points to. */
class Message {
  readonly text: Uint8Array<ArrayBuffer>;
  readonly header: BigUint64Array<ArrayBuffer>;
  readonly #parts: BigUint64Array<ArrayBuffer>;
  readonly #control: Int32Array<ArrayBuffer>;

  constructor(text: Uint8Array, descriptors: Int32Array) {
    const addressOf = (buffer: BufferSource): bigint => Deno.UnsafePointer.value(Deno.UnsafePointer.of(buffer));
    const size = CONTROL_HEADER + descriptors.byteLength;
    this.text = text.slice();
    this.#control = Int32Array.of(size, 0, SOL_SOCKET, SCM_RIGHTS, ...descriptors);
    this.#parts = BigUint64Array.of(addressOf(this.text), BigInt(text.length));
    this.header = BigUint64Array.of(0n, 0n, addressOf(this.#parts), 1n, addressOf(this.#control), BigInt(size), 0n);
  }

  get descriptors(): Int32Array {
    return this.#control.subarray(CONTROL_HEADER / 4, this.header[5] ? this.#control[0]! / 4 : 0);
  }
}

function datagramSocket(): RawSocket {
  return new RawSocket(libc().socket(AF_UNIX, SOCK_DGRAM | NONBLOCK | CLOEXEC, 0));
}

function unixAddress(path: string): Uint8Array<ArrayBuffer> {
  return Uint8Array.of(AF_UNIX, 0, ...utf8(path), 0);
}

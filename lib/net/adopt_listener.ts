import { CordonError } from "../base/errors.ts";
import type { RawSocket } from "./descriptor_passing.ts";
import { findSocket, nextDescriptor } from "./libc.ts";

let adopted = 0;

/**
 * A Deno listener on a copy of a socket that another process made. Deno 2.9 cannot listen on a descriptor, but its
 * `loadBalanced` listeners on one address each take a copy of the first one's socket. So ours is put in that place.
 */
export function adoptListener(socket: RawSocket, port: number): Deno.TcpListener {
  // Deno keeps such a socket under its address for as long as it is in use, so each needs an address of its own.
  const count = adopted++;
  const options = {
    hostname: `127.${128 | count >> 16 & 63}.${count >> 8 & 255}.${count & 255}`,
    port: 0,
    loadBalanced: true,
  };
  const hint = nextDescriptor();
  using first = Deno.listen(options);
  // The socket that Deno keeps, and the first listener's copy of it.
  socket.copyTo(findSocket(hint, first.addr));
  const copy = findSocket(hint, first.addr);
  if (copy >= 0) socket.copyTo(copy);
  const listener = Deno.listen(options);
  if (listener.addr.port === port && listener.addr.hostname !== options.hostname) return listener;
  listener.close();
  throw new CordonError(`Deno ${Deno.version.deno} cannot serve a sandbox's ports`, "Use Cordon's own executable.");
}

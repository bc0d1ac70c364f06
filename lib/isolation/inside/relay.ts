// The sandbox has a network of its own with nothing on it. Cordon's ports are opened in it, and served from outside.

import { closeParcel, type Parcel, RawSocket, sendParcel } from "../../net/descriptor_passing.ts";
import { pump } from "../../net/pump.ts";
import { Wire } from "../../net/wire.ts";
import { type Address, inboxSocket } from "../messages.ts";

/** Keeps no copy, since the program could take one from this process and then disturb the proxy's. */
export function handOutListeners(sockets: string, addresses: readonly Address[]): void {
  const parcel: Parcel<Address> = addresses.flatMap((address) => {
    const socket = RawSocket.listen(address.hostname, address.port);
    if (!socket && address.hostname !== "::1") throw new Error(`port ${address.port} cannot be opened inside`);
    return socket ? [[address, socket] as const] : [];
  });
  sendParcel(inboxSocket(sockets), parcel);
  closeParcel(parcel);
}

/** Joins a connection that waits outside to the server on a published port. */
export async function fetchPublished(port: number, callback: Address): Promise<void> {
  using launcher = await dial(callback);
  // Dev servers that are told "localhost" pick either address.
  await pump(launcher, await dial({ hostname: "127.0.0.1", port }).catch(() => dial({ hostname: "::1", port })));
}

export async function dial(address: Address): Promise<Wire> {
  return Wire.overTcp(await Deno.connect(address));
}

import { lookup } from "node:dns/promises";
import { ignore } from "../base/errors.ts";
import { within } from "../base/time.ts";
import { isAddress } from "../config/authority.ts";
import { nextDescriptor } from "./libc.ts";
import { Wire } from "./wire.ts";

// RFC 8305, section 5.
const NEXT_ADDRESS_MS = 250;

const lookups = new Map<string, Promise<string[]>>();

/** A canonical host's addresses, in the order to try them. Callers share a look-up that is under way. */
export function resolve(host: string): Promise<string[]> {
  if (isAddress(host)) return Promise.resolve([host]);
  let pending = lookups.get(host);
  if (!pending) {
    // The system's resolver, which knows of VPNs and the hosts file. Deno.resolveDns has its own.
    pending = lookup(host, { all: true }).then(alternateFamilies).finally(() => lookups.delete(host));
    lookups.set(host, pending);
  }
  return pending;
}

function alternateFamilies(found: readonly { address: string; family: number }[]): string[] {
  const first = found.filter(({ family }) => family === found[0]!.family);
  const others = found.filter(({ family }) => family !== found[0]!.family);
  return found.flatMap((_, i) => [first[i]?.address ?? [], others[i]?.address ?? []].flat());
}

/** Tries each address when the one before has failed or is slow, and keeps the first connection made. */
export async function connectToFirst(addresses: readonly string[], port: number, stop: AbortController): Promise<Wire> {
  stop.signal.throwIfAborted();
  const attempt = async (hostname: string): Promise<Wire> => {
    const descriptor = nextDescriptor();
    const conn = await Deno.connect({ hostname, port, signal: stop.signal });
    if (stop.signal.aborted) conn.close();
    stop.signal.throwIfAborted();
    stop.abort();
    return Wire.overTcp(conn, descriptor);
  };
  const attempts: Promise<Wire>[] = [];
  for (const hostname of addresses) {
    if (stop.signal.aborted) break;
    attempts.push(attempt(hostname));
    if (attempts.length < addresses.length) {
      await within(NEXT_ADDRESS_MS, Promise.any(attempts).then(ignore, ignore), ignore);
    }
  }
  return await Promise.any(attempts).catch((failures: AggregateError) => Promise.reject(failures.errors[0]));
}

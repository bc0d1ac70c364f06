import ipaddr from "ipaddr.js";
import { type Authority, isAddress, patternsFor } from "../config/authority.ts";

/**
 * Which addresses a connection may go to: any (a configured upstream), only public ones (the client chose the host),
 * only private ones (a credential in cleartext), or only this machine's (a database with no TLS).
 */
export type AllowedAddresses = "any" | "public" | "private" | "loopback";

export type Objection = "own_port" | "private_address" | "public_cleartext";

type Address = ipaddr.IPv4 | ipaddr.IPv6;
type Range = [Address, number];

const ranges = (cidrs: string): Range[] => cidrs.split(" ").map((cidr) => ipaddr.parseCIDR(cidr));
const THIS_MACHINE = ranges("127.0.0.0/8 0.0.0.0/32 ::/127");
const INTERNAL = [
  ...THIS_MACHINE,
  ...ranges("0.0.0.0/8"), // "this network", which Linux routes like any other
  ...ranges("10.0.0.0/8 172.16.0.0/12 192.168.0.0/16 fc00::/7 fec0::/10 64:ff9b:1::/48"), // private
  ...ranges("169.254.0.0/16 fe80::/10"), // link-local, where cloud metadata lives
  ...ranges("100.64.0.0/10"), // CGNAT
  ...ranges("224.0.0.0/3 ff00::/8"), // multicast, reserved and broadcast
];
const ENDS_IN_IPV4 = ranges("::/96 ::ffff:0:0:0/96 64:ff9b::/96"); // RFC 4291, 2765 and 6052
const SIX_TO_FOUR = ranges("2002::/16"); // RFC 3056
const TEREDO = ranges("2001::/32"); // RFC 4380

function within(address: Address, list: readonly Range[]): boolean {
  return list.some((range) => range[0].kind() === address.kind() && address.match(range));
}

/** The IPv4 address that an IPv6 one is translated or tunnelled to, or else the address itself. */
function carried(address: Address): Address {
  const bytes = address.toByteArray();
  if (within(address, ENDS_IN_IPV4)) return ipaddr.fromByteArray(bytes.slice(12));
  if (within(address, SIX_TO_FOUR)) return ipaddr.fromByteArray(bytes.slice(2, 6));
  if (within(address, TEREDO)) return ipaddr.fromByteArray(bytes.slice(12).map((byte) => byte ^ 0xff));
  return address;
}

/** Whether an IP address is this machine's own, whatever its interfaces. */
export function isThisMachine(ip: string): boolean {
  return within(ipaddr.process(ip), THIS_MACHINE);
}

/** Host patterns, addresses and CIDR ranges, as a config lists them. */
export class HostList {
  readonly #hosts: ReadonlySet<string>;
  readonly #ranges: readonly Range[];

  constructor(entries: readonly string[]) {
    this.#hosts = new Set(entries);
    this.#ranges = entries.flatMap((entry) => {
      if (entry.includes("/")) return ranges(entry);
      return isAddress(entry) ? ranges(`${entry}/${entry.includes(":") ? 128 : 32}`) : [];
    });
  }

  hasName(host: string): boolean {
    return patternsFor(host).some((pattern) => this.#hosts.has(pattern));
  }

  hasAddress(ip: string): boolean {
    const address = ipaddr.process(ip);
    return within(address, this.#ranges) || within(carried(address), this.#ranges);
  }
}

/** The SSRF guard: it judges addresses before they are dialled. It does no I/O. */
export class AddressGuard {
  readonly #exempt: HostList;
  readonly #ownPorts: ReadonlySet<number>;

  /** `ownPorts` is read on each call, so it may change. */
  constructor(allowPrivate: readonly string[], ownPorts: ReadonlySet<number>) {
    this.#exempt = new HostList(allowPrivate);
    this.#ownPorts = ownPorts;
  }

  /** Why `ip`, which the authority's host resolved to, must not be dialled; undefined if it may. */
  objection({ host, port }: Authority, ip: string, allowedAddresses: AllowedAddresses): Objection | undefined {
    const address = ipaddr.process(ip);
    if (this.#ownPorts.has(port) && within(address, THIS_MACHINE)) return "own_port";
    if (allowedAddresses === "any") return undefined;
    if (allowedAddresses === "private") return within(address, INTERNAL) ? undefined : "public_cleartext";
    if (allowedAddresses === "loopback") return within(address, THIS_MACHINE) ? undefined : "public_cleartext";
    if (!within(address, INTERNAL) && !within(carried(address), INTERNAL)) return undefined;
    return this.#exempt.hasName(host) || this.#exempt.hasAddress(ip) ? undefined : "private_address";
  }
}

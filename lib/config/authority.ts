/** A canonical host and a port: the one value that drives matching, the leaf, DNS, the dial and SNI. */
export interface Authority {
  /** Lower case, punycode, no trailing dot. An address is in its usual form, without brackets. */
  readonly host: string;
  readonly port: number;
}

const NAME = /^[a-z0-9_-]{1,63}(?:\.[a-z0-9_-]{1,63})*$/;

/** The one spelling of a host name or address, or undefined if `text` is neither. */
export function canonicalHost(text: string): string | undefined {
  if (text.includes(":")) {
    const address = text.replace(/^\[(.*)\]$/, "$1");
    return /^[0-9a-f:.]+$/i.test(address) ? URL.parse(`http://[${address}]`)?.hostname.slice(1, -1) : undefined;
  }
  if (/[\x00-\x20/\\?#@%]/.test(text)) return undefined;
  // The URL parser folds case and IDNs, and every spelling of IPv4 (0x7f.1, 2130706433) into the dotted one.
  const host = URL.parse(`http://${text}`)?.hostname.replace(/\.$/, "");
  return host !== undefined && host.length <= 253 && NAME.test(host) ? host : undefined;
}

/** Parses `host:port` or `[address]:port`. The port may be left out only where there is a default. */
export function parseAuthority(text: string, defaultPort?: number): Authority | undefined {
  const parts = /^(\[[^\]]*\]|[^:]*)(?::(\d{1,5}))?$/.exec(text);
  const host = parts && canonicalHost(parts[1]!);
  const port = parts?.[2] === undefined ? defaultPort : Number(parts[2]);
  return host && port && port <= 65535 ? { host, port } : undefined;
}

export function formatAuthority({ host, port }: Authority): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}

/** Whether a canonical host is an IP address. */
export function isAddress(host: string): boolean {
  return host.includes(":") || /^[\d.]+$/.test(host);
}

/** Whether a canonical host is one of the usual names of this machine. */
export function isLoopbackHost(host: string): boolean {
  return /^(?:(?:.*\.)?localhost|127\.[\d.]+|::1)$/.test(host);
}

/** The patterns that would match a canonical host: itself, and a wildcard in place of its first label. */
export function patternsFor(host: string): string[] {
  const dot = host.indexOf(".");
  return dot < 0 || isAddress(host) ? [host] : [host, `*${host.slice(dot)}`];
}

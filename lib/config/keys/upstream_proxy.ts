import { CordonError } from "../../base/errors.ts";
import { type Authority, formatAuthority, isLoopbackHost, parseAuthority } from "../authority.ts";
import { type Check, list, optional, type Place, refine, report, table } from "../schema.ts";
import type { Config } from "../types/config.ts";
import type { UpstreamProxyConfig } from "../types/upstream_proxy.ts";
import * as is from "../values.ts";
import { SECRET } from "./secret.ts";

const LIKE = 'Write it like "http://proxy.example.com:3128".';

/** The host and port in a proxy's URL. No error quotes the URL, which may hold a password. */
export function proxyAuthority(url: string): Authority {
  const [, scheme = "http", rest = ""] = /^(?:([a-z][a-z\d+.-]*):\/\/)?(.*)$/is.exec(url.trim())!;
  if (rest.includes("@")) {
    const fix = "Leave them out of the URL, and set upstream_proxy.username and upstream_proxy.secret.";
    throw new CordonError("holds a user name or password", fix);
  }
  if (scheme.toLowerCase() === "https") {
    const fix = "Use http://, as most proxies expect. HTTPS stays encrypted inside the tunnel.";
    throw new CordonError("is an https:// URL, and TLS to the proxy itself is not supported", fix);
  }
  if (scheme.toLowerCase() !== "http") throw new CordonError("is not an http:// URL; SOCKS is not supported", LIKE);
  if (/\/./.test(rest)) {
    const fix = `If it is a PAC file, name the proxy that its PROXY line gives. ${LIKE}`;
    throw new CordonError("has a path", fix);
  }
  // Clients disagree on a proxy's default port, so the URL must say.
  const authority = parseAuthority(rest.replace(/\/$/, ""));
  if (!authority) throw new CordonError("does not name a host and a port", LIKE);
  return authority;
}

const url = refine(is.text, (value) => `http://${formatAuthority(proxyAuthority(value))}`);

/** Entries are often copied from NO_PROXY, whose forms differ. */
const exception = refine(is.text, (value, place) => {
  if (/^\s*\.|,/.test(value)) {
    const fix = 'Give each host an entry of its own, and write ".example.com" as "*.example.com".';
    throw new CordonError(`${JSON.stringify(value)} is written as for NO_PROXY`, fix);
  }
  return is.hostOrRange(value, place);
});

const written = table<UpstreamProxyConfig>({
  url,
  username: optional(refine(is.text, is.basicUsername)),
  secret: optional(SECRET.check),
  except: optional(list(exception)),
});

export const upstreamProxy: Check<UpstreamProxyConfig> = (value, place) => {
  const proxy = written(value, place);
  const { username, secret } = value as Partial<UpstreamProxyConfig>;
  if (username && !secret) report(place, "secret", "is missing", "Say where the password is kept, or remove username.");
  if (secret && !username) report(place, "username", "is missing", "Name the user, or remove secret.");
  return proxy;
};

/** Reports a proxy that is this very Cordon, as a URL copied from HTTPS_PROXY under `cordon env` would be. */
export function checkProxyIsAnother({ upstream_proxy, listen, listeners = [] }: Partial<Config>, place: Place): void {
  if (upstream_proxy?.url === undefined) return;
  const { host, port } = proxyAuthority(upstream_proxy.url);
  if (!isLoopbackHost(host) || (port !== listen && !listeners.some((listener) => listener?.port === port))) return;
  const fix = "Name your network's proxy: what HTTPS_PROXY holds in a shell that has not run `cordon env`.";
  report(place, "upstream_proxy.url", "names Cordon itself", fix);
}

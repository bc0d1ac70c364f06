import { messageOf } from "../base/errors.ts";
import { type Authority, formatAuthority, parseAuthority } from "../config/authority.ts";
import type { Config } from "../config/types/config.ts";
import type { Dialer } from "../net/dial.ts";
import { UpstreamProxy } from "../net/upstream_proxy.ts";
import type { Project } from "../project/project.ts";
import { SecretResolver } from "../secrets/resolver.ts";
import { outboundFor, PATIENCE_MS } from "./outbound.ts";
import { fail, ok, type Verdict } from "./verdict.ts";

const MAX_TRIED = 3;

/**
 * Asks the proxy for a tunnel to a few routed hosts, and verifies each through it, which shows up a proxy that inspects
 * TLS. It sends no request. It stops at the first failure, since wrong passwords can lock an account.
 */
export async function* checkUpstreamProxy({ config }: Project): AsyncGenerator<Verdict> {
  if (!config.upstream_proxy) return;
  const proxy = new UpstreamProxy(config.upstream_proxy, { answerMs: PATIENCE_MS });
  const name = `the upstream proxy ${formatAuthority(proxy.authority)}`;
  using secrets = new SecretResolver(config);
  const { dialer } = await outboundFor(config, secrets);

  let through = 0;
  for (const authority of routedServers(config).filter(({ host }) => !proxy.excepts(host)).slice(0, MAX_TRIED)) {
    using wire = await dialer.connectTls(authority, "any");
    if (!wire.proxied) continue;
    through++;
    yield ok(`${formatAuthority(authority)} is reached through ${name}`);
  }
  if (through === 0) yield await reachOnly(dialer, proxy.authority, name);
}

/** The servers of routes that name one host and may be taken to speak TLS. */
function routedServers({ routes }: Config): Authority[] {
  const written = routes.filter(({ match, allow_http }) =>
    !match.host.includes("*") && match.port !== 80 && !allow_http
  )
    .map(({ match: { host, port = 443 } }) => formatAuthority({ host, port }));
  return [...new Set(written)].map((text) => parseAuthority(text)!);
}

async function reachOnly(dialer: Dialer, authority: Authority, name: string): Promise<Verdict> {
  try {
    using _wire = await dialer.connectDirectly(authority, "any");
    return ok(`${name} takes connections; no route has a host to try through it`);
  } catch (error) {
    return fail(`the upstream proxy ${messageOf(error)}`, "Check upstream_proxy.url.");
  }
}

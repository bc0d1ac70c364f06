import { ignore } from "../base/errors.ts";
import type { Config } from "../config/types/config.ts";
import { type Outbound, Passwords, prepareOutbound } from "../daemon/outbound.ts";
import type { SecretResolver } from "../secrets/resolver.ts";
import { caPaths, loadCa } from "../tls/ca.ts";

/** How long a check waits for each step of a connection. */
export const PATIENCE_MS = 10_000;

/** The dialer and the listeners as `cordon start` would make them, for a check that connects for real. */
export async function outboundFor(config: Config, secrets: SecretResolver): Promise<Outbound> {
  const paths = caPaths(config.tls);
  return await prepareOutbound(config, {
    passwords: new Passwords(secrets),
    // The check of TLS reports what is wrong with the CA and the roots.
    ca: paths && await loadCa(paths).catch(() => undefined),
    warn: ignore,
    ownPorts: new Set([config.listen, ...config.listeners.map(({ port }) => port)]),
    limits: { connectMs: PATIENCE_MS, headMs: PATIENCE_MS },
  });
}

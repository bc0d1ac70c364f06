import { AuditLog } from "../audit/audit_log.ts";
import { CredentialSource } from "../auth/credential.ts";
import { explain } from "../base/errors.ts";
import type { Logger } from "../base/log.ts";
import type { Config } from "../config/types/config.ts";
import { compilePolicy } from "../policy/decide.ts";
import type { Database } from "../postgres/database.ts";
import type { Snapshot } from "../proxy/context.ts";
import { Pool } from "../proxy/http1/pool.ts";
import { SecretResolver } from "../secrets/resolver.ts";
import { type Ca, caPaths, ensureCa } from "../tls/ca.ts";
import { Terminator } from "../tls/terminator.ts";
import type { Limits } from "./limits.ts";
import { Passwords, prepareOutbound } from "./outbound.ts";
import { secretChecks } from "./secret_checks.ts";

/** A config, made ready to serve. */
export interface DaemonSnapshot extends Snapshot, Disposable {
  readonly config: Config;
  readonly secrets: SecretResolver;
  /** By port. */
  readonly databases: ReadonlyMap<number, Database>;
}

export interface SnapshotOptions {
  readonly log: Logger;
  readonly limits: Limits;
  readonly ownPorts: Set<number>;
  /** Fires when Cordon stops, and kills any secret source that is running. */
  readonly signal: AbortSignal;
  /** The audit log in use, which is kept if its path is unchanged. */
  readonly audit: AuditLog | undefined;
}

/** Checks every secret, then loads the CA and the roots. If it throws, nothing is left open. */
export async function buildSnapshot(config: Config, options: SnapshotOptions): Promise<DaemonSnapshot> {
  const { log, limits, ownPorts, signal } = options;
  using building = new DisposableStack();

  const secrets = building.use(new SecretResolver(config, { signal, log }));
  const passwords = new Passwords(secrets);
  await secrets.require(secretChecks(config, passwords.keep));

  const ca = await caFor(config, log);
  const warn = (message: string, fix: string): void => log.warn(message, { fix });
  const { dialer, trusted, databaseFor } = await prepareOutbound(config, { passwords, ca, ownPorts, limits, warn });
  const databases = new Map(config.listeners.map((listener) => [listener.port, databaseFor(listener)]));
  const path = config.audit?.path;
  const audit = path === undefined ? undefined : path === options.audit?.path ? options.audit : new AuditLog(path, log);
  const pool = building.use(new Pool(dialer));
  const terminator = building.use(ca && new Terminator(ca, { ownPorts, log }));
  const credentials = new Map(
    config.routes.map((route) => [route, building.use(new CredentialSource(route, { secrets, dialer, log, signal }))]),
  );

  const owned = building.move();
  const policy = compilePolicy(config);
  return {
    config,
    secrets,
    policy,
    credentials,
    databases,
    dialer,
    trusted,
    pool,
    terminator,
    audit,
    [Symbol.dispose]: () => owned.dispose(),
  };
}

/** The CA, if anything has a use for it. A listener that merely accepts TLS can do without. */
async function caFor({ tls, listeners }: Config, log: Logger): Promise<Ca | undefined> {
  const paths = caPaths(tls);
  const modes = listeners.map(({ client_tls }) => client_tls);
  if (!paths) return undefined;
  if (tls.enabled || modes.includes("require")) return await ensureCa(paths);
  if (!modes.includes("accept")) return undefined;
  return await ensureCa(paths).catch((error) => {
    log.warn("listeners will decline TLS", { cause: explain(error) });
    return undefined;
  });
}

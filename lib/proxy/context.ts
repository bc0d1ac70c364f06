import type { AuditLog } from "../audit/audit_log.ts";
import type { CredentialSource } from "../auth/credential.ts";
import type { Logger } from "../base/log.ts";
import type { Route } from "../config/types/route.ts";
import type { Dialer } from "../net/dial.ts";
import type { Questions } from "../policy/asking/questions.ts";
import type { Policy } from "../policy/decide.ts";
import type { RateLimiter } from "../policy/rate_limit.ts";
import type { Tokens } from "../policy/tokens.ts";
import type { Terminator } from "../tls/terminator.ts";
import type { Pool } from "./http1/pool.ts";
import type { TrafficListeners } from "../audit/traffic.ts";

/** Everything that is made from one config. A request takes one snapshot, which is what makes a reload safe. */
export interface Snapshot {
  readonly policy: Policy;
  readonly credentials: ReadonlyMap<Route, CredentialSource>;
  readonly dialer: Dialer;
  /** Each root and setting by which the dialer reaches and believes a server, for a reload to tell if any has gone. */
  readonly trusted: ReadonlySet<string>;
  readonly pool: Pool;
  readonly terminator: Terminator | undefined;
  readonly audit: AuditLog | undefined;
}

/** What the proxy needs of the daemon around it. */
export interface ProxyContext {
  readonly snapshot: Snapshot;
  readonly tokens: Tokens;
  readonly questions: Questions;
  readonly rateLimiter: RateLimiter;
  readonly traffic: TrafficListeners;
  readonly log: Logger;
  readonly stopping: boolean;
  readonly limits: {
    /** To send a head or finish a handshake. */
    readonly headMs: number;
    /** Between the requests of a connection. */
    readonly idleMs: number;
  };
}

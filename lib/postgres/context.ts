import type { AuditLog } from "../audit/audit_log.ts";
import type { TrafficListeners } from "../audit/traffic.ts";
import type { Logger } from "../base/log.ts";
import type { Dialer } from "../net/dial.ts";
import type { Tokens } from "../policy/tokens.ts";
import type { Terminator } from "../tls/terminator.ts";
import type { Server } from "./database.ts";

/** What a listener needs of the daemon around it. */
export interface DatabaseContext {
  readonly snapshot: {
    readonly dialer: Dialer;
    readonly terminator: Terminator | undefined;
    readonly audit: AuditLog | undefined;
  };
  readonly tokens: Tokens;
  readonly traffic: TrafficListeners;
  readonly log: Logger;
  readonly limits: { readonly headMs: number };
  /** The server of each live session, by its cancel key. It outlasts a reload, as the sessions do. */
  readonly sessions: Map<string, { readonly server: Server; readonly address: string | undefined }>;
}

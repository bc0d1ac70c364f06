import type { Logger } from "../base/log.ts";
import type { Authority } from "../config/authority.ts";
import type { Listener } from "../config/types.ts";
import type { Dialer } from "../net/dial.ts";
import type { Terminator } from "../tls/terminator.ts";
import type { Password } from "./password.ts";

/** A listener, ready for connections. */
export interface Database {
  readonly listener: Listener;
  readonly authority: Authority;
  readonly password: Password;
}

/** What became of one connection. */
export interface Outcome {
  /** The name of the token that the client gave. */
  token?: string;
  /** Whether the client got as far as a login being tried for it. */
  admitted: boolean;
  /** It only asked to cancel a query. */
  cancel?: boolean;
  sqlstate?: string;
  error?: string;
}

/** What a listener needs of the daemon around it. */
export interface DatabaseContext {
  readonly snapshot: { readonly dialer: Dialer; readonly terminator: Terminator | undefined };
  readonly tokens: { find(value: Uint8Array): { readonly name: string; readonly value: string } | undefined };
  readonly log: Logger;
  readonly limits: { readonly headMs: number };
  /** The server of each live session, by its cancel key. It outlasts a reload, as the sessions do. */
  readonly sessions: Map<string, { readonly authority: Authority; readonly address: string }>;
}

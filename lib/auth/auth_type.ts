// What an auth type is. Nothing here depends on a version of HTTP, and all text holds one character per byte.

import type { Logger } from "../base/log.ts";
import type { RouteAuth } from "../config/types/route.ts";
import type { Field } from "../http/fields.ts";
import type { Origin } from "../http/target.ts";
import type { Dialer } from "../net/dial.ts";
import type { SecretCheck, SecretResolver } from "../secrets/resolver.ts";

export type AuthOf<Name extends RouteAuth["type"]> = Extract<RouteAuth, { type: Name }>;

/** A request on its way to the upstream. */
export interface OutgoingRequest {
  readonly origin: Origin;
  readonly method: string;
  /** The path and query. */
  readonly target: string;
  readonly fields: readonly Field[];
  /** The client's own Authorization, which is never among the fields once a credential is injected. */
  readonly clientAuthorization?: string;
  /** The whole content, if a `bodyLimit` asked for it. Whoever sends it sets its length. */
  readonly body?: Uint8Array;
  /** Set by `rewrite` if a reply that is no error or redirect is a stored file: it is masked, but never decompressed. */
  readonly repliesAsStored?: boolean;
}

/** What an auth type does to a request. Each function may throw a `Refusal`, and then nothing is sent. */
export interface Injection {
  /** Fields to send in place of any of the same names. */
  readonly fields?: readonly Field[];
  /** Puts the credential into a request target. */
  readonly retarget?: (target: string) => string;
  /** For a request with a body: how many bytes `rewrite` may need to see, or 0 to let it stream. More are refused. */
  readonly bodyLimit?: (request: OutgoingRequest) => number;
  /** The last change before a request is sent, so that it can sign what it sees. */
  readonly rewrite?: (request: OutgoingRequest) => OutgoingRequest;
  /** What to mask in replies: each secret or token, followed by any encodings of it that are sent. */
  readonly masked: readonly (readonly [secret: string, ...encodings: string[]])[];
}

/** The supply of one `auth` table's injections, for as long as its config is in force. */
export interface Injector {
  /** Gives the same object while nothing has changed, and a promise only if it has to wait. Throws a `SecretError`. */
  get(): Injection | Promise<Injection>;
  /** Hears that the upstream answered 401 to an injection, and tells whether there is now another. Never rejects. */
  rejected(injection: Injection): Promise<boolean>;
  /** Ends any work in the background. `get` still works, for requests that outlive a reload. */
  close?(): void;
}

/** What an auth type may use to come by its credential. */
export interface AuthContext {
  readonly secrets: SecretResolver;
  readonly dialer: Dialer;
  readonly log: Logger;
  /** Fires when Cordon stops. */
  readonly signal?: AbortSignal;
  /** The route's name, for messages. */
  readonly route: string;
  /** Which of its `extra_auth` this is, from 1; 0 for its `auth`. */
  readonly extra: number;
}

export interface AuthType<Auth extends RouteAuth> {
  /** Each secret that it reads, with a check that throws a `SecretError` for a value that it could not use. */
  secrets(auth: Auth): readonly Omit<SecretCheck, "owner">[];
  /** Does no I/O until the injector is first used. */
  open(auth: Auth, context: AuthContext): Injector;
}

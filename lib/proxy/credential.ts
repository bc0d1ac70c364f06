import { toLatin1 } from "../base/bytes.ts";
import type { Route, RouteAuth } from "../config/types.ts";
import type { SecretReader } from "../secrets/reader.ts";
import type { Secret } from "../secrets/secret.ts";
import type { AuthOf, AuthType, Injection } from "./auth/auth_type.ts";
import { basic } from "./auth/basic.ts";
import { header } from "./auth/header.ts";
import { query } from "./auth/query.ts";
import { Needles } from "./needles.ts";

const AUTH_TYPES: { [Name in RouteAuth["type"]]: AuthType<AuthOf<Name>> } = { header, basic, query };

/** A route's secret, made ready to send and to mask. */
export interface Credential {
  /** The lower-case name of the client's field that it replaces. */
  readonly replaces: string | undefined;
  /** Header lines to add. */
  readonly lines: string;
  readonly retarget: Injection["retarget"];
  /** Undefined if replies are relayed untouched. */
  readonly needles: Needles | undefined;
}

/** Throws a `SecretError` if the route's auth type cannot carry the secret. */
export function makeCredential({ auth, redact }: Route, secret: Secret): Credential {
  const value = toLatin1(secret.reveal());
  const { header, retarget, encoded } = (AUTH_TYPES[auth.type] as AuthType<RouteAuth>)(auth, value);
  return {
    replaces: header?.name.toLowerCase(),
    lines: header ? `${header.name}: ${header.value}\r\n` : "",
    retarget,
    needles: redact ? Needles.of(value, encoded ?? value) : undefined,
  };
}

/** One route's supply of credentials. A kept secret is prepared only once. */
export class CredentialSource {
  readonly #reader: SecretReader;
  readonly #prepare: (secret: Secret) => Credential;

  constructor(route: Route, reader: SecretReader) {
    const prepared = new WeakMap<Secret, Credential>();
    this.#reader = reader;
    this.#prepare = (secret) =>
      prepared.get(secret) ?? prepared.set(secret, makeCredential(route, secret)).get(secret)!;
  }

  get(): Credential | Promise<Credential> {
    return this.#reader.use(this.#prepare);
  }

  /** Hears that the upstream answered 401. */
  rejected(): void {
    this.#reader.rejected();
  }
}

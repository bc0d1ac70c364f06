import { fromLatin1, fromUtf8, toLatin1 } from "../base/bytes.ts";
import { oncePerObject } from "../base/memo.ts";
import type { RouteAuth } from "../config/types/route.ts";
import { makeField } from "../http/fields.ts";
import type { SecretReader } from "../secrets/cache/reader.ts";
import { type Secret, SecretError } from "../secrets/secret.ts";
import type { AuthOf, AuthType, Injection, Injector } from "./auth_type.ts";

/** One way of sending a stored secret, given as one character per byte. Throws a `SecretError` if it cannot. */
export type Placement<Auth extends RouteAuth> = (auth: Auth, secret: string) => Injection;

/** The secret as a header's value, after any scheme. */
export const header: Placement<AuthOf<"header">> = ({ header_name, scheme }, secret) => {
  requireOneLine(secret);
  return { fields: [makeField(header_name, scheme ? `${scheme} ${secret}` : secret)], masked: [[secret]] };
};

/** The auth type that needs nothing but its one secret. A kept secret is prepared only once. */
export function fixed<Auth extends RouteAuth>(place: Placement<Auth>): AuthType<Auth> {
  const prepare = (auth: Auth, secret: Secret): Injection => place(auth, toLatin1(secret.reveal()));
  return {
    secrets: (auth) => [{ ref: auth.secret, accept: (secret) => prepare(auth, secret) }],
    open: (auth, { secrets }) => injectorOver(secrets.reader(auth.secret), (secret) => prepare(auth, secret)),
  };
}

/** The injector that prepares each of a reader's values once. */
export function injectorOver(reader: SecretReader, prepare: (secret: Secret) => Injection): Injector {
  const madeFrom = new WeakMap<Injection, Secret>();
  const prepared = oncePerObject((secret: Secret) => {
    const injection = prepare(secret);
    madeFrom.set(injection, secret);
    return injection;
  });
  return { get: () => reader.use(prepared), rejected: (injection) => reader.rejected(madeFrom.get(injection)) };
}

/** Refuses a secret that could end its header line, or that a server would refuse in one. */
export function requireOneLine(secret: string): void {
  if (/[\0-\x08\n-\x1f\x7f]/.test(secret)) {
    throw new SecretError("the secret holds a line break or control character", "Store it again without one.");
  }
}

/** A secret that is given as one character per byte, as the text that those bytes spell. */
export function textOf(secret: string): string {
  const text = fromUtf8(fromLatin1(secret));
  if (text.includes("\ufffd")) throw new SecretError("the secret is not UTF-8 text", "Store it again as text.");
  return text;
}

/** A secret that must be one line of text. */
export function oneLineOf(secret: Secret): string {
  const bytes = toLatin1(secret.reveal());
  requireOneLine(bytes);
  return textOf(bytes);
}

import { fromLatin1, fromUtf8, toLatin1 } from "../base/bytes.ts";
import { oncePerObject } from "../base/memo.ts";
import type { RouteAuth } from "../config/types/route.ts";
import { type Secret, SecretError } from "../secrets/secret.ts";
import type { AuthType, Injection } from "./auth_type.ts";

/** One way of sending a stored secret, given as one character per byte. Throws a `SecretError` if it cannot. */
export type Placement<Auth extends RouteAuth> = (auth: Auth, secret: string) => Injection;

/** The auth type that needs nothing but its one secret. A kept secret is prepared only once. */
export function fixed<Auth extends RouteAuth>(place: Placement<Auth>): AuthType<Auth> {
  const prepare = (auth: Auth, secret: Secret): Injection => place(auth, toLatin1(secret.reveal()));
  return {
    secrets: (auth) => [{ ref: auth.secret, accept: (secret) => prepare(auth, secret) }],
    open(auth, { secrets }) {
      const reader = secrets.reader(auth.secret);
      const prepared = oncePerObject((secret: Secret) => prepare(auth, secret));
      return { get: () => reader.use(prepared), rejected: () => reader.rejected() };
    },
  };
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

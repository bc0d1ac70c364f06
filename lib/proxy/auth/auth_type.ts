import type { RouteAuth } from "../../config/types.ts";
import { SecretError } from "../../secrets/secret.ts";

export type AuthOf<Name extends RouteAuth["type"]> = Extract<RouteAuth, { type: Name }>;

/** What a route adds to a request. All text holds one character per byte. */
export interface Injection {
  /** A header to send in place of any of the same name. */
  readonly header?: { readonly name: string; readonly value: string };
  /** Puts the credential into a request target. */
  readonly retarget?: (target: string) => string;
  /** An encoding of the secret that is sent, and so must be masked in replies too. */
  readonly encoded?: string;
}

/** One way of sending a secret, which is given as one character per byte. Throws a `SecretError` if it cannot. */
export type AuthType<Auth extends RouteAuth> = (auth: Auth, secret: string) => Injection;

/** Refuses a secret that could end its header line, or that a server would refuse in one. */
export function requireOneLine(secret: string): void {
  if (/[\0-\x08\n-\x1f\x7f]/.test(secret)) {
    throw new SecretError("the secret holds a line break or control character", "Store it again without one.");
  }
}

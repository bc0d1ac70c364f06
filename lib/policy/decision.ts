import type { Authority } from "../config/authority.ts";
import type { Route } from "../config/types/route.ts";
import type { Field } from "../http/fields.ts";
import type { AllowedAddresses } from "../net/address_guard.ts";
import type { RefusalCode } from "./refusal.ts";
import type { TokenStatus } from "./tokens.ts";

/** What a client asks for. */
export interface PolicyQuery {
  readonly authority: Authority;
  readonly tokenStatus: TokenStatus;
  /** An HTTP request; or a tunnel, before and after it is seen to carry TLS, or else some protocol other than HTTP. */
  readonly what: "tunnel" | "tls" | "other protocol" | {
    readonly method: string;
    /** In origin form. */
    readonly target: string;
    readonly fields: readonly Field[];
    readonly secure: boolean;
  };
}

export type Decision =
  & { readonly reason: string }
  & (
    /** Send the request with the route's credential. */
    | { readonly action: "inject"; readonly route: Route; readonly allowedAddresses: AllowedAddresses }
    /**
     * Intercept the tunnel, and decide on each request in it. The addresses are for a dial that cannot wait for one.
     * If no route names the host, `egress` says whether it may be reached at all.
     */
    | { readonly action: "intercept"; readonly allowedAddresses: AllowedAddresses; readonly egress?: Decision }
    /** Pass it on untouched, but for the fields that are `withheld`. */
    | { readonly action: "forward"; readonly allowedAddresses: AllowedAddresses; readonly withheld?: readonly string[] }
    /** Pass it on untouched if the user allows its host, which no route names. */
    | { readonly action: "ask"; readonly allowedAddresses: AllowedAddresses }
    /** `byEgress` says that adding the host to `egress.allow` would let it through. */
    | { readonly action: "deny"; readonly code: RefusalCode; readonly fix: string; readonly byEgress?: true }
    /** Answer a request for a token with a dummy one, if its content shows that it carries the dummy. */
    | { readonly action: "answer"; readonly route: Route; readonly otherwise: WithoutCredential }
  );

/** A decision that involves no credential. */
export type WithoutCredential = Extract<Decision, { action: "forward" | "ask" | "deny" }>;

export type Forward = Extract<Decision, { action: "forward" }>;

/** Passes something on to a routed host, with no credential. */
export function asSent(reason: string): Forward {
  return { action: "forward", allowedAddresses: "any", reason };
}

import type { SecretRef } from "./secret_ref.ts";

/** Which requests get which credential. */
export interface Route {
  /** Unique among routes and listeners. */
  readonly name: string;
  /** A variable that clients are given with a dummy key in it. */
  readonly placeholder_env?: string;
  /** Whether the credential may travel in cleartext to a public address. */
  readonly allow_http: boolean;
  /** Whether the credential is masked in replies. */
  readonly redact: boolean;
  /** What becomes of a request to this host that fits no route. The default is `"deny"`. */
  readonly otherwise?: "deny" | "forward";
  /** Whether a request with a credential of its own, not the dummy, goes on as sent. The default is false. */
  readonly keep_client_auth?: boolean;
  /** The requests that it covers. */
  readonly match: RouteMatch;
  /** How the credential is sent. */
  readonly auth: RouteAuth;
}

/** The requests that a route covers. A key that is absent matches anything. */
export interface RouteMatch {
  /** A host, or `*.` and a domain for exactly one more label. */
  readonly host: string;
  /** The upstream port. */
  readonly port?: number;
  /** Methods, in upper case. */
  readonly methods?: readonly string[];
  /** Path patterns: `*` stays inside a segment, `**` crosses segments. */
  readonly paths?: readonly string[];
}

/** How a route sends its secret. The older `bearer` and `api_key` types load as `header`. */
export type RouteAuth =
  & { readonly secret: SecretRef }
  & (
    | { readonly type: "header"; readonly header_name: string; readonly scheme?: string }
    | { readonly type: "basic"; readonly username: string }
    | { readonly type: "query"; readonly param: string }
  );

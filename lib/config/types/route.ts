import type { SecretRef } from "./secret_ref.ts";

/** Which requests get which credential. */
export interface Route {
  /** Unique among routes and listeners. */
  readonly name: string;
  /** A variable that clients are given with a dummy key in it. */
  readonly placeholder_env?: string;
  /** What that dummy starts with, such as `"hf_"`, for clients that check the shape of a key. */
  readonly placeholder_prefix?: string;
  /** Whether the credential may travel in cleartext to a public address. */
  readonly allow_http: boolean;
  /** Whether the credential is masked in replies. */
  readonly redact: boolean;
  /** What becomes of a request to this host that fits no route: `"read"` passes reads, with no credential. */
  readonly otherwise?: "deny" | "read" | "forward";
  /** Whether a request with a credential of its own, not the dummy, goes on as sent. The default is false. */
  readonly keep_client_auth?: boolean;
  /** The requests that it covers. */
  readonly match: RouteMatch;
  /** What may be done with the credential. Without rules, anything that `match` covers. */
  readonly rules?: RouteRules;
  /** The most requests in a second, minute, hour or day, such as `"60/m"`; or several such limits. */
  readonly rate_limit?: string | readonly string[];
  /** How the credential is sent. */
  readonly auth: RouteAuth;
  /** Further credentials, each sent in a place of its own, and each with its own variable for the dummy key. */
  readonly extra_auth?: readonly (RouteAuth & Pick<Route, "placeholder_env" | "placeholder_prefix">)[];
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

/** Patterns for operations, such as `"DELETE /repos/**"`. `deny` outranks `ask`, which outranks `allow`. */
export interface RouteRules {
  /** How the operations in a request are named. The default is `"http"`. */
  readonly protocol?: "http" | "git" | "graphql" | "mcp" | "aws" | "gitlab";
  /** Operations that go ahead. */
  readonly allow?: readonly string[];
  /** Operations that the user is asked about. */
  readonly ask?: readonly string[];
  /** Exact names, with no wildcards, that go ahead where the verdict is `ask`. `cordon allow --always` adds to it. */
  readonly always?: readonly string[];
  /** Operations that are refused. */
  readonly deny?: readonly string[];
  /** The verdict on an operation that fits no pattern. The default is `"deny"`. */
  readonly default?: "deny" | "ask" | "allow";
}

export type Protocol = NonNullable<RouteRules["protocol"]>;
export type Verdict = NonNullable<RouteRules["default"]>;

/** How a route sends its secret. The older `bearer` and `api_key` types load as `header`. */
export type RouteAuth =
  & { readonly secret: SecretRef }
  & (
    | { readonly type: "header"; readonly header_name: string; readonly scheme?: string }
    | { readonly type: "basic"; readonly username: string }
    | { readonly type: "query"; readonly param: string }
    | { readonly type: "basic_user"; readonly password?: string }
    | { readonly type: "path"; readonly template: string }
    | { readonly type: "body"; readonly field: string }
    | {
      readonly type: "oauth2";
      /** Says what `secret` is: the client secret, the refresh token, or a Google service account's JSON key. */
      readonly grant: "client_credentials" | "refresh_token" | "jwt_bearer";
      readonly token_url: string;
      /** Required, except with `jwt_bearer`. */
      readonly client_id?: string;
      readonly scopes?: readonly string[];
      /** With `refresh_token`, for a client that has one. */
      readonly client_secret?: SecretRef;
      /** Where a token request carries the client secret. The default is `"basic"`. */
      readonly client_auth?: "basic" | "body";
      /** How a token request is encoded. The default is `"form"`. */
      readonly token_format?: "form" | "json";
      /** The `audience` parameter of a token request. */
      readonly audience?: string;
      /** Further parameters of each token request, such as `resource`. */
      readonly token_params?: Readonly<Record<string, string>>;
      /** With `jwt_bearer`, the user to act as. */
      readonly subject?: string;
    }
    | {
      readonly type: "github_app";
      /** The app's ID or client ID. `secret` is its private key. */
      readonly app_id: string;
      readonly installation_id: string;
      /** Names, without the owner. The default is all that the installation has. */
      readonly repositories?: readonly string[];
      /** Such as `{ contents: "read" }`. The default is all that the installation has. */
      readonly permissions?: Readonly<Record<string, string>>;
      /** The default is `https://api.github.com`. */
      readonly api_url?: string;
    }
    | {
      readonly type: "aws_sigv4";
      /** The services that requests may be signed for. `secret` is `credential_process` JSON or `KEY_ID:SECRET_KEY`. */
      readonly services: readonly string[];
      readonly regions: readonly string[];
      /** Whether calls that hand the client real credentials are signed. The default is false. */
      readonly allow_credential_calls?: boolean;
    }
  );

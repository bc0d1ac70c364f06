// A validated config has the file's own shape and keys, with defaults filled in, hosts canonical and paths absolute.

/** A whole `cordon.toml`. */
export interface Config {
  /** The proxy's port on loopback. */
  readonly listen: number;
  /** The CA, and extra roots for upstreams. */
  readonly tls: TlsConfig;
  /** Settings shared by all secrets. */
  readonly secrets: SecretsConfig;
  /** What happens to traffic that matches no route. */
  readonly egress: EgressConfig;
  /** Where the audit file is; there is none without it. */
  readonly audit?: { readonly path: string };
  /** HTTP routes, in the order in which they are tried. */
  readonly routes: readonly Route[];
  /** PostgreSQL listeners. */
  readonly listeners: readonly Listener[];
}

/** The `[tls]` table. */
export interface TlsConfig {
  /** Whether HTTPS to routed hosts is intercepted. If not, it is only tunnelled. */
  readonly enabled: boolean;
  /** The CA's certificate. It is made, with its key, if both are missing. */
  readonly ca_cert_path?: string;
  /** The CA's private key. */
  readonly ca_key_path?: string;
  /** A PEM file of further roots to trust upstream. */
  readonly upstream_ca_path?: string;
}

/** The `[secrets]` table. */
export interface SecretsConfig {
  /** How long a value is kept unless its reference says otherwise, such as `"5m"`. */
  readonly cache_ttl: string;
  /** Where `op` is, and which account it uses. */
  readonly providers: readonly { readonly type: "1password"; readonly path?: string; readonly account?: string }[];
}

/** The `[egress]` table. */
export interface EgressConfig {
  /** Whether a host with no route may be reached. */
  readonly unmatched: "allow" | "deny";
  /** Hosts that stay reachable under `"deny"`. */
  readonly allow: readonly string[];
  /** Hosts, addresses and CIDR ranges that are exempt from the address guard. */
  readonly allow_private: readonly string[];
}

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

/** Where a secret is kept. It never holds the value. */
export type SecretRef =
  & { readonly cache_ttl?: string }
  & (
    | { readonly source: "1password"; readonly vault: string; readonly item: string; readonly field: string }
    | { readonly source: "keyring"; readonly service: string; readonly account: string; readonly decode?: "go-keyring" }
    | { readonly source: "env"; readonly name: string }
    | { readonly source: "file"; readonly path: string }
    | { readonly source: "command"; readonly argv: readonly string[] }
  );

/** A local port that logs in to a PostgreSQL server. */
export interface Listener {
  /** Unique among routes and listeners. */
  readonly name: string;
  /** The port on loopback. */
  readonly port: number;
  /** The server, as `host:port`. */
  readonly upstream: string;
  /** Whether clients may, must or cannot use TLS toward Cordon. */
  readonly client_tls: "accept" | "require" | "disable";
  /** Whether the client's password must be a proxy token. */
  readonly require_token: boolean;
  /** The login to use upstream. */
  readonly auth: { readonly type: "password"; readonly username: string; readonly secret: SecretRef };
}

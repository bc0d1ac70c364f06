// A validated config has the file's own shape and keys, with defaults filled in, hosts canonical and paths absolute.

import type { IsolateConfig } from "./isolate.ts";
import type { Listener } from "./listener.ts";
import type { Route } from "./route.ts";
import type { UpstreamProxyConfig } from "./upstream_proxy.ts";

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
  /** A proxy that connections to other machines go through. */
  readonly upstream_proxy?: UpstreamProxyConfig;
  /** What a program under `cordon run --isolate` gets besides the defaults. */
  readonly isolate?: IsolateConfig;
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
  /** Whether a host with no route may be reached. With `"ask"`, the user says so for each. */
  readonly unmatched: "allow" | "ask" | "deny";
  /** Hosts that stay reachable under `"ask"` and `"deny"`. */
  readonly allow: readonly string[];
  /** Hosts, addresses and CIDR ranges that are exempt from the address guard. */
  readonly allow_private: readonly string[];
}

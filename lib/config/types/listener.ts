import type { SecretRef } from "./secret_ref.ts";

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
  /** How the server is verified. The default is `"verify-full"`; `"none"` is only for a server on loopback. */
  readonly upstream_tls?: "verify-full" | "verify-ca" | "none";
  /** A PEM file with the only roots to trust for this server. */
  readonly upstream_ca_path?: string;
  /** A variable in which clients are given a URL for the local port. */
  readonly url_env?: string;
  /** The database that this URL names. */
  readonly database?: string;
  /** Whether the client's password must be a proxy token. */
  readonly require_token: boolean;
  /** Whether to refuse a login if the role can change data in the database that the client asks for. */
  readonly read_only?: boolean;
  /** The login to use upstream. With `aws_iam`, `secret` holds AWS keys, from which each login's token is made. */
  readonly auth:
    & { readonly username: string; readonly secret: SecretRef }
    & ({ readonly type: "password" } | { readonly type: "aws_iam"; readonly region: string });
}

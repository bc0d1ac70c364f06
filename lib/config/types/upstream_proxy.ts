import type { SecretRef } from "./secret_ref.ts";

/** The `[upstream_proxy]` table. */
export interface UpstreamProxyConfig {
  /** `http://HOST:PORT`. */
  readonly url: string;
  /** The user for Basic authentication, with `secret` as the password. */
  readonly username?: string;
  /** Where that password is kept. */
  readonly secret?: SecretRef;
  /** Hosts, addresses and CIDR ranges that are reached directly, as loopback always is. */
  readonly except?: readonly string[];
}

// The parts of a config that connect to other servers, made ready. The daemon and `doctor` both build them here.

import { awsKeysReader } from "../auth/aws/keys.ts";
import { RdsTokens } from "../auth/aws/rds_token.ts";
import type { Config } from "../config/types/config.ts";
import type { Listener } from "../config/types/listener.ts";
import type { UpstreamProxyConfig } from "../config/types/upstream_proxy.ts";
import { AddressGuard } from "../net/address_guard.ts";
import { Dialer } from "../net/dial.ts";
import { type Password, StoredPassword } from "../net/password.ts";
import { UpstreamProxy } from "../net/upstream_proxy.ts";
import { type Database, type Server, serverOf } from "../postgres/database.ts";
import type { SecretCheck, SecretResolver } from "../secrets/resolver.ts";
import type { Ca } from "../tls/ca.ts";
import { type RootsContext, upstreamTrust } from "../tls/upstream_roots.ts";
import { verifierFor } from "../tls/verifier.ts";
import type { Limits } from "./limits.ts";

/** The passwords of a config's listeners and its upstream proxy. */
export class Passwords {
  readonly #secrets: SecretResolver;
  readonly #made = new Map<Listener | UpstreamProxyConfig, StoredPassword>();

  constructor(secrets: SecretResolver) {
    this.#secrets = secrets;
  }

  of(owner: Listener | UpstreamProxyConfig): StoredPassword {
    const ref = "auth" in owner ? owner.auth.secret : owner.secret!;
    if (!this.#made.has(owner)) this.#made.set(owner, new StoredPassword(this.#secrets.reader(ref)));
    return this.#made.get(owner)!;
  }

  /** What a listener logs in with: its stored password, or tokens made from AWS keys. */
  forLogin({ listener, authority }: Server): Password {
    const { auth } = listener;
    if (auth.type === "password") return this.of(listener);
    const { username, region, secret } = auth;
    return new RdsTokens(awsKeysReader(this.#secrets, secret), { authority, username, region });
  }

  /** For `secretChecks`, so that the read that checks a password at start is also the one that is kept. */
  readonly keep = (owner: Listener | UpstreamProxyConfig): SecretCheck["accept"] => this.of(owner).accept;
}

export interface OutboundOptions extends Pick<RootsContext, "warn"> {
  readonly passwords: Passwords;
  readonly ca: Ca | undefined;
  readonly ownPorts: ReadonlySet<number>;
  readonly limits: Pick<Limits, "connectMs" | "headMs">;
}

export interface Outbound {
  readonly dialer: Dialer;
  readonly trusted: ReadonlySet<string>;
  /** Throws if the listener's roots cannot be read. */
  databaseFor(listener: Listener): Database;
}

/** Loads the roots and makes the dialer. It reads no secret, and leaves nothing open. */
export async function prepareOutbound(config: Config, options: OutboundOptions): Promise<Outbound> {
  const { passwords, ca, ownPorts, limits, warn } = options;
  const { roots, named, all, ownKey } = await upstreamTrust(config.tls, ca, warn);
  const proxy = config.upstream_proxy;
  const dialer = new Dialer({
    guard: new AddressGuard(config.egress.allow_private, ownPorts),
    proxy: proxy &&
      new UpstreamProxy(proxy, { password: proxy.secret && passwords.of(proxy), answerMs: limits.headMs }),
    roots,
    verifier: verifierFor(named, {
      ownKey,
      untrustedFix: config.tls.upstream_ca_path
        ? "tls.upstream_ca_path does not hold this server's CA. Add its current root to that file, with any " +
          "intermediate that the server does not send."
        : "If it has a private CA or is self-signed, name that certificate in tls.upstream_ca_path.",
      wrongNameFix: "Use a name that the certificate has, or have it issued for this one.",
    }),
    connectMs: limits.connectMs,
    handshakeMs: limits.headMs,
  });
  return {
    dialer,
    trusted: new Set([...all, ...config.egress.allow_private, JSON.stringify({ proxy })]),
    databaseFor(listener) {
      const server = serverOf(listener, { shared: named, ownKey, warn });
      return { ...server, password: passwords.forLogin(server) };
    },
  };
}

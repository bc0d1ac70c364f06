import { type Authority, parseAuthority } from "../config/authority.ts";
import type { Listener } from "../config/types/listener.ts";
import type { Password } from "../net/password.ts";
import type { TlsOptions } from "../net/tls_client.ts";
import { readRoots, type RootsContext } from "../tls/upstream_roots.ts";
import { verifierFor } from "../tls/verifier.ts";

/** A listener's server, and how it is verified. */
export interface Server {
  readonly listener: Listener;
  readonly authority: Authority;
  readonly tls?: TlsOptions;
}

/** A listener, ready for connections. */
export interface Database extends Server {
  readonly password: Password;
}

/** Reads the listener's roots. `shared` are those of `tls.upstream_ca_path`, which serve if it has none. */
export function serverOf(listener: Listener, context: RootsContext & { shared: readonly string[] }): Server {
  const { name, upstream, upstream_tls: mode, upstream_ca_path: path } = listener;
  const own = path === undefined ? undefined : readRoots(path, `upstream_ca_path of listener ${name}`, context);
  const verifier = verifierFor(own ?? context.shared, {
    ownKey: context.ownKey,
    anyName: mode === "verify-ca",
    untrustedFix: own
      ? "The listener's upstream_ca_path does not hold this server's CA. Put its current root there, with any " +
        "intermediate that the server does not send."
      : "Name the server's CA, or its certificate if that is self-signed, in the listener's upstream_ca_path.",
    wrongNameFix: 'Use that name as the upstream, or set upstream_tls = "verify-ca" on the listener' +
      (own ? "." : " and name the server's own CA in its upstream_ca_path."),
  });
  return { listener, authority: parseAuthority(upstream)!, tls: { verifier, exclusive: own !== undefined } };
}

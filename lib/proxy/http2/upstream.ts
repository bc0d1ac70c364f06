import { within } from "../../base/time.ts";
import { formatAuthority } from "../../config/authority.ts";
import { PREFACE } from "../../http2/frames.ts";
import type { Client } from "../../net/client.ts";
import { lateRefusal } from "../../net/tls_failure.ts";
import { Refusal } from "../../policy/refusal.ts";
import type { ProxyContext } from "../context.ts";
import type { Tunnel } from "../tunnel.ts";
import { Peer } from "./peer.ts";
import type { Settings } from "./settings.ts";

/** A verified connection that has agreed to HTTP/2. */
export interface Upstream {
  readonly peer: Peer;
  readonly settings: Settings;
}

/** Why there is no such connection. */
export interface NoUpstream {
  readonly failure: unknown;
}

/** Dials a routed host and exchanges opening SETTINGS with it. The connection is left as `client.upstream`. */
export async function openUpstream(
  client: Client,
  { snapshot, limits }: ProxyContext,
  { authority, http2 }: Tunnel,
  settings: Settings,
): Promise<Upstream> {
  const declined = (): Refusal =>
    new Refusal(
      "upstream_no_http2",
      `${formatAuthority(authority)} does not speak HTTP/2`,
      "Check the host and port, or have the client use HTTP/1.1.",
    );
  const wire = await snapshot.dialer.connectTls(authority, http2!.allowedAddresses, { alpn: ["h2"] });
  client.attach(wire);
  if (wire.alpn !== "h2") throw declined();

  const peer = new Peer(wire);
  const exchange = async (): Promise<Settings | undefined> => {
    await wire.send(PREFACE);
    peer.out.settings(settings);
    await peer.out.flush();
    return await peer.openingSettings();
  };
  const theirs = await within(limits.headMs, exchange().catch(() => undefined), () => undefined);
  if (!theirs) throw lateRefusal(wire, authority) ?? declined();
  return { peer, settings: theirs };
}

import { within } from "../../base/time.ts";
import { formatAuthority } from "../../config/authority.ts";
import { PREFACE } from "../../http2/frames.ts";
import type { AllowedAddresses } from "../../net/address_guard.ts";
import type { Client } from "../../net/client.ts";
import { lateRefusal } from "../../net/tls_failure.ts";
import { hostArgument } from "../../policy/asking/question.ts";
import { Refusal } from "../../policy/refusal.ts";
import type { ProxyContext, Snapshot } from "../context.ts";
import { decideOnHost, type Tunnel } from "../tunnel.ts";
import { Peer } from "./peer.ts";
import type { Settings } from "./settings.ts";

/** A verified connection that has agreed to HTTP/2. */
export interface Upstream {
  readonly peer: Peer;
  readonly settings: Settings;
  /** The terms on which it was dialled. */
  readonly allowedAddresses: AllowedAddresses;
  readonly trusted: Snapshot["trusted"];
}

/** Why there is no such connection. */
export interface NoUpstream {
  readonly failure: unknown;
}

/** Any frame can carry a client's data, so a host that is not allowed for good is not dialled, or is sent no more. */
export function denialOf(context: ProxyContext, tunnel: Tunnel): Refusal | undefined {
  const decision = decideOnHost(context, tunnel, "tls");
  if (decision.action === "deny") return new Refusal(decision.code, decision.reason, decision.fix);
  const { authority } = tunnel;
  if (decision.action !== "ask" || context.questions.allowsUntilStop({ ...authority, route: null, operations: [] })) {
    return undefined;
  }
  const fix = `Over HTTP/2, once is not enough: the user can run \`cordon allow ${hostArgument(authority.host)}\`.`;
  return new Refusal("denied", decision.reason, fix);
}

/** Dials a routed host and exchanges opening SETTINGS with it. The connection is left as `client.upstream`. */
export async function openUpstream(
  client: Client,
  context: ProxyContext,
  tunnel: Tunnel,
  settings: Settings,
): Promise<Upstream> {
  const { snapshot, limits } = context;
  const { authority, http2 } = tunnel;
  const denial = denialOf(context, tunnel);
  if (denial) throw denial;
  const declined = (): Refusal =>
    new Refusal(
      "upstream_no_http2",
      `${formatAuthority(authority)} does not speak HTTP/2`,
      "Check the host and port, or have the client use HTTP/1.1.",
    );
  const { allowedAddresses } = http2!;
  const wire = await snapshot.dialer.connectTls(authority, allowedAddresses, { alpn: ["h2"] });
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
  return { peer, settings: theirs, allowedAddresses, trusted: snapshot.trusted };
}

/** Why a reload has left the connection unfit for a new request; undefined if it has not. */
export function unfitness(upstream: Upstream, { trusted }: Snapshot, allowed: AllowedAddresses): string | undefined {
  // The address guard does not judge a host that the config names.
  if (upstream.allowedAddresses === "any" && allowed !== "any") return "the host has lost its routes";
  if (upstream.trusted === trusted || upstream.trusted.isSubsetOf(trusted)) return undefined;
  return "a reload has changed which servers are trusted, or how they are reached";
}

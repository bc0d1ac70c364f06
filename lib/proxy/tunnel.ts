import { type Authority, formatAuthority, parseAuthority } from "../config/authority.ts";
import type { Origin } from "../http/target.ts";
import type { AllowedAddresses } from "../net/address_guard.ts";
import type { Client } from "../net/client.ts";
import { decide, type Decision, type PolicyQuery } from "../policy/decide.ts";
import { Refusal } from "../policy/refusal.ts";
import type { ProxyContext } from "./context.ts";

/** A tunnel that Cordon has intercepted. */
export interface Tunnel extends Origin {
  /** The Proxy-Authorization of its CONNECT, which stands for every request in it. */
  readonly authorization: string | undefined;
  /** Set if its client has chosen HTTP/2, whose one upstream connection is dialled before any request. */
  readonly http2?: { readonly allowedAddresses: AllowedAddresses };
}

/** What a config says of a connection that is open. Of a host that would be intercepted, whether it may be reached. */
export function decideOnHost(
  { snapshot, tokens }: Pick<ProxyContext, "snapshot" | "tokens">,
  { authority, authorization }: Pick<Tunnel, "authority" | "authorization">,
  what: PolicyQuery["what"],
): Decision {
  const decision = decide(snapshot.policy, { authority, tokenStatus: tokens.statusOf(authorization), what });
  return decision.action === "intercept" && decision.egress || decision;
}

/**
 * For a connection that is only piped, where no next request can be refused: has it end with the first reload that
 * would refuse it, withhold its credential or newly ask about it. `granted` is what let it open.
 */
export function endIfReloadRefuses(
  { client, context }: { readonly client: Client; readonly context: ProxyContext },
  authority: Authority,
  granted: Decision["action"],
  decideAgain: () => Decision,
): () => void {
  return client.reloaded = () => {
    const now = decideAgain();
    const allowed = "allowedAddresses" in now &&
      (now.action === granted || (granted !== "inject" && now.action !== "ask")) &&
      context.snapshot.dialer.wouldReach(client.upstream!, authority, now.allowedAddresses);
    if (!allowed) client.close();
  };
}

/** Refuses a Host that could steer a shared front end, and the credential with it, to another site. */
export function requireOwnHost(host: string, { authority }: Origin): void {
  // The usual spellings need no parsing.
  if ((host === authority.host && !host.includes(":")) || host === formatAuthority(authority)) return;
  requireSameAuthority(parseAuthority(host, authority.port), authority);
}

export function requireSameAuthority(named: Authority | undefined, own: Authority): void {
  if (named?.host === own.host && named.port === own.port) return;
  const fix = "Send the Host of the server that you connected to.";
  throw new Refusal("misdirected", "the request names another host than its connection", fix);
}

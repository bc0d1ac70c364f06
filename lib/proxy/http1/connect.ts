import { utf8 } from "../../base/bytes.ts";
import { CordonError, ignore, messageOf } from "../../base/errors.ts";
import { parseAuthority } from "../../config/authority.ts";
import { requestFraming } from "../../http/body.ts";
import { WireFormatError } from "../../http/errors.ts";
import type { RequestHead } from "../../http/head.ts";
import type { AllowedAddresses } from "../../net/address_guard.ts";
import type { Client } from "../../net/client.ts";
import { TunnelDenied } from "../../net/proxy_answer.ts";
import { pump } from "../../net/pump.ts";
import type { Wire } from "../../net/wire.ts";
import type { Decision } from "../../policy/decide.ts";
import { askAboutHost } from "../ask.ts";
import type { ProxyContext } from "../context.ts";
import type { Permission, RequestScope } from "../request_record.ts";
import { decideOnHost, endIfReloadRefuses, type Tunnel } from "../tunnel.ts";
import { unlessClientLeaves } from "./held_body.ts";
import { proxyAuthorization } from "./request.ts";
import { type Protocol, sniff } from "./sniff.ts";

const ESTABLISHED = "HTTP/1.1 200 Connection established\r\n\r\n";
// The server's order wins, so a client that knows both keeps the pool and the decoding of HTTP/1.1.
const PROTOCOLS = ["http/1.1", "h2"];

/**
 * Answers a CONNECT. TLS or HTTP to a routed host is intercepted and returned, for its requests to be read; all else is
 * piped to its end. It throws only while the client can still be sent an answer.
 */
export async function connect(scope: RequestScope, head: RequestHead): Promise<Tunnel | undefined> {
  const { client, context, record } = scope;
  const { snapshot } = context;
  record.noteHead(head.method, "tunnel");
  const authority = parseAuthority(head.target);
  if (!authority) throw new WireFormatError("CONNECT needs a host and a port");
  if (requestFraming(head) !== 0) throw new WireFormatError("CONNECT cannot have a body");
  const authorization = proxyAuthorization(head.fields) ?? client.impliedLogin;
  const dial = (allowed: AllowedAddresses): Promise<Wire> => context.snapshot.dialer.connect(authority, allowed);
  let asked = false;
  const decide = (what: "tunnel" | Exclude<Protocol, "http">): Permission | Promise<Permission> => {
    const decision = record.decide(authority, what, authorization);
    if (decision.action !== "ask") return decision;
    asked = true;
    client.allow(Infinity);
    return askAboutHost(scope, authority, (work) => unlessClientLeaves(client, work))
      .then((allowed) => allowed ?? decide(what));
  };

  let decision = await decide("tunnel");
  try {
    if (decision.action === "forward") client.attach(await dial(decision.allowedAddresses));
  } catch (error) {
    // Node's fetch tunnels plain HTTP, which an upstream proxy may take only as requests.
    if (!(error instanceof TunnelDenied) || authority.port !== 80) throw error;
    await client.wire.send(ESTABLISHED);
    return { authority, authorization, secure: false };
  }
  record.noteStatus(200);
  client.busy = false;
  let protocol: Protocol | undefined;
  try {
    await client.wire.send(ESTABLISHED);
    if (decision.action === "intercept") {
      client.allow(context.limits.headMs);
      const { allowedAddresses, egress } = decision;
      const mayDial = egress === undefined || egress.action === "forward";
      protocol = await sniff(client, mayDial ? () => dial(allowedAddresses) : undefined);
      // Node's fetch tunnels plain HTTP too.
      if (protocol === "http") return { authority, authorization, secure: false };

      decision = await decide(protocol);
      if (decision.action !== "forward") {
        client.allow(context.limits.headMs);
        const agreed = await terminateTls(client, context, authority.host);
        return { authority, authorization, secure: true, http2: agreed === "h2" ? { allowedAddresses } : undefined };
      }
      client.allow(Infinity);
      if (!client.upstream) client.attach(await dial(decision.allowedAddresses));
    }
    context.log.debug("tunnelling", { host: authority.host, port: authority.port });
    record.showToWatchers();
    const what = protocol === "tls" || protocol === "other protocol" ? protocol : "tunnel";
    const decideAgain = (): Decision => decideOnHost(context, { authority, authorization }, what);
    const check = endIfReloadRefuses(scope, authority, asked ? "ask" : "forward", decideAgain);
    if (context.snapshot !== snapshot) check();
    await pump(client.wire, client.upstream!);
  } catch (error) {
    const refusal = record.fail(error);
    // There is no form for an error here, but many clients show a line that they did not expect.
    if (refusal && protocol === "other protocol") {
      await client.wire.write(utf8(`${refusal.body.error.message}\r\n`)).catch(ignore);
    }
  }
  return undefined;
}

async function terminateTls(
  client: Client,
  { snapshot, log }: ProxyContext,
  host: string,
): Promise<string | undefined> {
  try {
    return await snapshot.terminator!.terminate(client, [host], PROTOCOLS);
  } catch (error) {
    const fix = error instanceof CordonError ? error.fix : undefined;
    log.warn("a client did not complete TLS", { host, cause: messageOf(error), fix });
    throw error;
  }
}

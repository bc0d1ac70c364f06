import { messageOf } from "../../base/errors.ts";
import { parseAuthority } from "../../config/authority.ts";
import { requestFraming } from "../../http/body.ts";
import { WireFormatError } from "../../http/errors.ts";
import { valueOf } from "../../http/fields.ts";
import type { RequestHead } from "../../http/head.ts";
import type { Client } from "../../net/client.ts";
import { pump } from "../../net/pump.ts";
import { TLS_HANDSHAKE } from "../../tls/terminator.ts";
import type { ProxyContext } from "../context.ts";
import type { RequestScope } from "../request_record.ts";
import type { Tunnel } from "./request.ts";

const ESTABLISHED = "HTTP/1.1 200 Connection established\r\n\r\n";

/**
 * Answers a CONNECT. A tunnel to a routed host is intercepted and returned, for its requests to be read; any other is
 * piped to its end. It throws only while the client can still be sent an answer.
 */
export async function connect(
  { client, context, record }: RequestScope,
  head: RequestHead,
): Promise<Tunnel | undefined> {
  record.noteHead(head.method, "tunnel");
  const authority = parseAuthority(head.target);
  if (!authority) throw new WireFormatError("CONNECT needs a host and a port");
  if (requestFraming(head) !== 0) throw new WireFormatError("CONNECT cannot have a body");
  const authorization = valueOf(head.fields, "proxy-authorization");

  let decision = record.decide(authority, "tunnel", authorization);
  if (decision.action === "forward") {
    client.attach(await context.snapshot.dialer.connect(authority, decision.allowedAddresses));
  }
  record.noteStatus(200);
  client.busy = false;
  try {
    await client.wire.send(ESTABLISHED);
    if (decision.action === "intercept") {
      client.allow(context.limits.headMs);
      const carriesTls = await client.wire.fillTo(1) && client.wire.peek()[0] === TLS_HANDSHAKE;
      // Node's fetch tunnels plain HTTP too.
      if (!carriesTls) return { authority, authorization, secure: false };

      decision = record.decide(authority, "tls", authorization);
      if (decision.action !== "forward") {
        await terminateTls(client, context, authority.host);
        return { authority, authorization, secure: true };
      }
      client.allow(Infinity);
      client.attach(await context.snapshot.dialer.connect(authority, decision.allowedAddresses));
    }
    context.log.debug("tunnelling", { host: authority.host, port: authority.port });
    await pump(client.wire, client.upstream!);
  } catch (error) {
    record.fail(error);
  }
  return undefined;
}

async function terminateTls(client: Client, { snapshot, log }: ProxyContext, host: string): Promise<void> {
  try {
    await snapshot.terminator!.terminate(client, [host], "http/1.1");
  } catch (error) {
    const fix = "If it does not trust the CA, start it with `cordon run` or run `cordon trust`.";
    log.warn("a client did not complete TLS", { host, cause: messageOf(error), fix });
    throw error;
  }
}

// Plain HTTP through an upstream proxy. Most allow tunnels only to port 443, so it is handed over in absolute form.

import type { OutgoingRequest } from "../../auth/auth_type.ts";
import { endToEnd } from "../../http/connection.ts";
import { makeField, valueOf } from "../../http/fields.ts";
import { formatFields, type ResponseHead } from "../../http/head.ts";
import { parseAnswer } from "../../net/proxy_answer.ts";
import { ForwardingWire } from "../../net/upstream_proxy.ts";
import type { Wire } from "../../net/wire.ts";

/** Whether a request can go without a tunnel. A proxy drops an upgrade, and answers a TRACE with its own password. */
export function canForward({ method, target, fields }: OutgoingRequest): boolean {
  return method.toUpperCase() !== "TRACE" && target.startsWith("/") && valueOf(fields, "upgrade") === undefined;
}

/** The request as it must be sent on this connection. */
export function addressedFor(upstream: Wire, request: OutgoingRequest): OutgoingRequest {
  if (!(upstream instanceof ForwardingWire)) return request;
  const { origin, authorization } = upstream.forwarding;
  const login = authorization ? [makeField("Proxy-Authorization", authorization)] : [];
  return { ...request, target: origin + request.target, fields: [...endToEnd(request.fields), ...login] };
}

/** Throws if a reply is the proxy's own, and not for the client to see. */
export async function screenReply({ forwarding }: ForwardingWire, response: ResponseHead): Promise<void> {
  await forwarding.screen(parseAnswer(`HTTP/1.1 ${response.status} \r\n${formatFields(response.fields)}\r\n`)!);
}

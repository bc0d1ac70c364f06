import { BodyScanner, requestFraming } from "../../http/body.ts";
import { persists } from "../../http/connection.ts";
import { WireFormatError } from "../../http/errors.ts";
import { type Field, listOf, valuesOf } from "../../http/fields.ts";
import type { RequestHead, ResponseHead } from "../../http/head.ts";
import { type Origin, parseAbsoluteTarget } from "../../http/target.ts";
import { requireSameAuthority, type Tunnel } from "../tunnel.ts";

/** A request whose destination and framing are settled. */
export interface Request {
  readonly head: RequestHead;
  /** Fixed by the CONNECT or the absolute URL. Nothing else in the request can change it. */
  readonly origin: Origin;
  /** In origin form. */
  readonly target: string;
  readonly body: BodyScanner;
  readonly tunnelled: boolean;
  readonly persistent: boolean;
  /** It asks to switch to another protocol, such as WebSocket. */
  readonly upgrade: boolean;
  /** The Host to add for an HTTP/1.0 client that sent none. */
  readonly missingHost: string | undefined;
}

/** Settles a request that came in a tunnel, or else in absolute form. */
export function settleRequest(head: RequestHead, tunnel: Tunnel | undefined): Request {
  const body = new BodyScanner(requestFraming(head));
  let hosts = 0;
  for (const { name } of head.fields) if (name === "host") hosts++;
  if (hosts > 1 || (hosts === 0 && head.version === "1.1")) {
    throw new WireFormatError("it needs exactly one Host field");
  }

  const originForm = head.target.startsWith("/") || (head.target === "*" && head.method === "OPTIONS");
  const url = tunnel && (originForm || head.method === "CONNECT") ? undefined : parseAbsoluteTarget(head.target);
  if (tunnel && url) requireSameAuthority(url.authority, tunnel.authority);
  return {
    head,
    origin: tunnel ?? url!,
    target: url?.target ?? head.target,
    body,
    tunnelled: tunnel !== undefined,
    persistent: persists(head),
    upgrade: asksUpgrade(head),
    missingHost: hosts === 0 ? url?.written : undefined,
  };
}

/** The one Proxy-Authorization of a request, if it has any. */
export function proxyAuthorization(fields: readonly Field[]): string | undefined {
  const [first, ...others] = valuesOf(fields, "proxy-authorization");
  if (others.some((value) => value !== first)) throw new WireFormatError("the Proxy-Authorization fields differ");
  return first;
}

/** Refuses a 101 unless each protocol that it names is one that the request offered. */
export function requireOfferedProtocol({ head, upgrade }: Request, response: ResponseHead): void {
  const namesIn = (fields: readonly Field[]): string[] =>
    listOf(fields, "upgrade").map((offer) => offer.split("/")[0]!);
  const [offered, chosen] = [namesIn(head.fields), namesIn(response.fields)];
  if (upgrade && chosen.length > 0 && chosen.every((name) => offered.includes(name))) return;
  throw new WireFormatError("it switches to a protocol that was not asked for");
}

/** No other form of HTTP may be switched to: its requests and replies would pass unseen. */
function asksUpgrade({ fields, version }: RequestHead): boolean {
  const protocols = listOf(fields, "upgrade");
  return protocols.length > 0 && version === "1.1" && listOf(fields, "connection").includes("upgrade") &&
    !protocols.some((protocol) => /h2|^(?:http|tls)$|(?:http|tls)\//.test(protocol));
}

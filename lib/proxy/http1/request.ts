import type { OutgoingRequest } from "../../auth/auth_type.ts";
import { BodyScanner, requestFraming } from "../../http/body.ts";
import { endToEnd, persists } from "../../http/connection.ts";
import { decodableOnly, offersMessageCoding } from "../../http/content_coding.ts";
import { WireFormatError } from "../../http/errors.ts";
import { type Field, listOf, makeField, valueOf, valuesOf } from "../../http/fields.ts";
import type { RequestHead, ResponseHead } from "../../http/head.ts";
import { type Origin, parseAbsoluteTarget } from "../../http/target.ts";
import type { Client } from "../../net/client.ts";
import type { IncomingRequest } from "../incoming.ts";
import { requireSameAuthority, type Tunnel } from "../tunnel.ts";
import { HeldBody } from "./held_body.ts";

/** A request whose destination and framing are settled. */
export class Request implements IncomingRequest {
  readonly head: RequestHead;
  readonly origin: Origin;
  readonly tunnel: Tunnel | undefined;
  readonly target: string;
  readonly hosts: readonly string[];
  readonly body: BodyScanner;
  readonly persistent: boolean;
  /** It asks to switch to another protocol, such as WebSocket. */
  readonly upgrade: boolean;
  /** The Host to add for an HTTP/1.0 client that sent none. */
  readonly missingHost: string | undefined;
  held: HeldBody | undefined;
  readonly #client: Client;

  /** For a request that came in a tunnel, or else in absolute form. Throws if it is malformed or misdirected. */
  constructor(client: Client, head: RequestHead, tunnel: Tunnel | undefined) {
    this.#client = client;
    this.head = head;
    this.tunnel = tunnel;
    this.body = new BodyScanner(requestFraming(head));
    this.hosts = valuesOf(head.fields, "host");
    if (this.hosts.length > 1 || (this.hosts.length === 0 && head.version === "1.1")) {
      throw new WireFormatError("it needs exactly one Host field");
    }

    const originForm = head.target.startsWith("/") || (head.target === "*" && head.method === "OPTIONS");
    const url = tunnel && (originForm || head.method === "CONNECT") ? undefined : parseAbsoluteTarget(head.target);
    if (tunnel && url) requireSameAuthority(url.authority, tunnel.authority);
    this.origin = tunnel ?? url!;
    this.target = url?.target ?? head.target;
    this.persistent = persists(head);
    this.upgrade = asksUpgrade(head);
    this.missingHost = this.hosts.length === 0 ? url?.written : undefined;
  }

  get method(): string {
    return this.head.method;
  }

  get fields(): readonly Field[] {
    return this.head.fields;
  }

  get proxyAuthorization(): string | undefined {
    return this.tunnel ? this.tunnel.authorization : proxyAuthorization(this.fields);
  }

  get bodyLength(): number | undefined {
    return typeof this.body.framing === "number" ? this.body.framing : undefined;
  }

  readBody(size: number): Promise<Uint8Array> {
    return this.#hold().read(size);
  }

  wait<T>(work: Promise<T>): Promise<T> {
    return this.#hold().wait(work);
  }

  outgoing(searched: boolean): OutgoingRequest {
    return outgoingRequest(this, searched);
  }

  /** Passes over the rest of the body, or unless `all` over what is buffered of it. Tells whether it has ended. */
  async skipBody(all: boolean): Promise<boolean> {
    const { body } = this;
    const { wire } = this.#client;
    try {
      if (all) await this.#hold().discard();
      else if (!body.done) wire.take(body.scan(wire.peek()).length);
      return body.done;
    } catch {
      return false;
    }
  }

  /** Gives back the memory of what was held. */
  release(): void {
    this.held?.[Symbol.dispose]();
  }

  #hold(): HeldBody {
    return this.held ??= new HeldBody(this.#client, this.head, this.body);
  }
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

function outgoingRequest(request: Request, searched: boolean): OutgoingRequest {
  const { head, origin, target, tunnel, persistent, upgrade, missingHost, held } = request;
  // Inside a tunnel the client is speaking to the server, so its hop-by-hop fields pass too. Its `close` does not,
  // which keeps the upstream connection fit for the pool.
  const verbatim = tunnel !== undefined && persistent && (upgrade || valueOf(head.fields, "upgrade") === undefined);
  const fields: Field[] = [];
  for (const field of verbatim ? head.fields : endToEnd(head.fields)) {
    const { name } = field;
    if (name === "proxy-authorization" || name === "proxy-connection") continue;
    if (name === "expect" && held?.continued) continue;
    fields.push(
      searched && (name === "accept-encoding" || offersMessageCoding(field))
        ? searchableOffer(field, head.fields)
        : field,
    );
  }
  if (missingHost) fields.push(makeField("Host", missingHost));
  if (upgrade && !verbatim) {
    fields.push(makeField("Connection", "Upgrade"), makeField("Upgrade", valuesOf(head.fields, "upgrade").join(", ")));
  }
  return { origin, method: head.method, target, fields, clientAuthorization: valueOf(head.fields, "authorization") };
}

/** An offer of compression whose every answer can be searched. A range of a compressed body cannot be decoded. */
function searchableOffer(field: Field, fields: readonly Field[]): Field {
  const decodable = field.name === "accept-encoding" && valueOf(fields, "range") === undefined;
  const offer = decodable ? decodableOnly(field.value) : "identity";
  return offer === field.value ? field : makeField(field.line!.slice(0, field.name.length), offer);
}

/** No other form of HTTP may be switched to: its requests and replies would pass unseen. */
function asksUpgrade({ fields, version }: RequestHead): boolean {
  const protocols = listOf(fields, "upgrade");
  return protocols.length > 0 && version === "1.1" && listOf(fields, "connection").includes("upgrade") &&
    !protocols.some((protocol) => /h2|^(?:http|tls)$|(?:http|tls)\//.test(protocol));
}

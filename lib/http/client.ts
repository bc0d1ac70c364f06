// The requests that Cordon makes for itself. They go through the dialer, so its roots, guard and proxy apply.

import { concat, utf8 } from "../base/bytes.ts";
import { CordonError } from "../base/errors.ts";
import { within } from "../base/time.ts";
import { formatAuthority } from "../config/authority.ts";
import type { Dialer } from "../net/dial.ts";
import type { Wire } from "../net/wire.ts";
import { BodyScanner, responseFraming } from "./body.ts";
import { WireFormatError } from "./errors.ts";
import { type Field, makeField } from "./fields.ts";
import { formatFields, type ResponseHead } from "./head.ts";
import { parseResponseHead, ResponseHeadScanner } from "./response_head.ts";
import { parseAbsoluteTarget } from "./target.ts";

const MAX_REPLY = 1 << 20;

export interface Post {
  /** In ASCII, as a URL parser writes it. */
  readonly url: string;
  readonly fields: readonly Field[];
  readonly body: string;
  /** How long the server has to answer in full, once it is connected. */
  readonly timeoutMs: number;
  /** Keeps the request from being sent. One that has been sent is seen through. */
  readonly signal?: AbortSignal;
}

export interface WholeReply extends Pick<ResponseHead, "status" | "fields"> {
  readonly body: Uint8Array;
}

/** Sends one POST on a new connection. It never retries or follows a redirect, and no error quotes the server. */
export async function post(dialer: Dialer, { url, fields, body, timeoutMs, signal }: Post): Promise<WholeReply> {
  const { secure, authority, written, target } = parseAbsoluteTarget(url);
  using wire = await (secure ? dialer.connectTls(authority, "any") : dialer.connect(authority, "private"));
  if (signal?.aborted) throw new CordonError("Cordon is stopping", "Try again once it has started.");

  const content = utf8(body);
  const head = `POST ${target} HTTP/1.1\r\n${
    formatFields([
      makeField("Host", written),
      ...fields,
      makeField("Accept-Encoding", "identity"),
      makeField("Content-Length", String(content.length)),
      makeField("Connection", "close"),
    ])
  }\r\n`;
  try {
    return await within(timeoutMs, wire.send(head, content).then(() => readReply(wire)), () => {
      throw new CordonError("did not answer in time");
    });
  } catch (error) {
    const fault = error instanceof WireFormatError
      ? "sent a malformed reply"
      : error instanceof CordonError
      ? error.message
      : "closed the connection";
    throw new CordonError(
      `${formatAuthority(authority)} ${fault}`,
      "Check the URL and the network, or try again later.",
    );
  }
}

async function readReply(wire: Wire): Promise<WholeReply> {
  let head = await readHead(wire);
  while (head.status < 200) head = await readHead(wire);
  const scanner = new BodyScanner(responseFraming(head, "POST"), true);
  const parts: Uint8Array[] = [];
  while (!scanner.done) {
    const { length, content, repaired } = scanner.scan(wire.peek());
    const sent = wire.take(length);
    const framed = repaired ?? sent;
    // Copies, since the wire's buffer is reused.
    for (let i = 0; i < content.length; i += 2) parts.push(framed.slice(content[i], content[i + 1]));
    if (scanner.done || scanner.paused || await fill(wire)) continue;
    scanner.close();
    if (!scanner.done) throw new CordonError("closed the connection in the middle of its reply");
  }
  return { status: head.status, fields: head.fields, body: concat(parts) };
}

async function readHead(wire: Wire): Promise<ResponseHead> {
  const scanner = new ResponseHeadScanner();
  while (true) {
    const length = scanner.scan(wire.peek());
    if (length > 0) return parseResponseHead(wire.take(length));
    if (!await fill(wire)) throw new CordonError("closed the connection without a reply");
  }
}

async function fill(wire: Wire): Promise<boolean> {
  const more = await wire.fill();
  if (wire.bytesRead > MAX_REPLY) throw new CordonError("sent a reply of over 1 MiB");
  return more;
}

import { concat, EMPTY, fromLatin1 } from "../../base/bytes.ts";
import type { BodyScanner, Scan } from "../../http/body.ts";
import { decode } from "../../http/content_coding.ts";
import { formatFields } from "../../http/head.ts";
import { pace } from "../../net/pace.ts";
import type { Wire } from "../../net/wire.ts";
import { Refusal } from "../../policy/refusal.ts";
import { MessageEnds } from "../../redaction/message_ends.ts";
import { gather, Redactor } from "../../redaction/redactor.ts";
import type { SecretPatterns } from "../../redaction/secret_patterns.ts";
import { afterDecoding, type Decoding } from "./rewrite.ts";

const CRLF = fromLatin1("\r\n");
/** An event may end by chance as the secret begins, but not for more bytes than this. */
const MAX_RELEASED = 7;

/** A reply's body, as it comes from the upstream. */
export interface Source {
  readonly wire: Wire;
  readonly body: BodyScanner;
  /** Its Content-Type. */
  readonly type: string | undefined;
  /** Called for each piece that comes. */
  progress(): void;
}

/** Where a reply goes. */
export interface Sink {
  /** Sends the head, together with the first of the body. */
  begin(bytes: Uint8Array): Promise<void>;
  readonly wire: Wire;
}

/** Relays a body in its own framing, changing nothing but the bytes of a match. */
export async function copyBody(source: Source, sink: Sink, patterns: SecretPatterns | undefined): Promise<void> {
  const { wire, body } = source;
  const redactor = patterns && redactorFor(source, patterns);
  const next = (): Uint8Array => {
    const scan = body.scan(wire.peek());
    const bytes = takeScanned(wire, scan);
    return redactor ? redactor.push(bytes, scan, body.done) : bytes;
  };
  await sink.begin(body.done ? EMPTY : next());
  while (!body.done) {
    if (body.paused) await pace();
    else if (await wire.fill()) source.progress();
    else endOfInput(source);
    await sink.wire.write(next());
  }
}

/** Relays a body decoded and masked: in chunks, or for an HTTP/1.0 client up to the close. */
export async function decodeBody(
  source: Source,
  sink: Sink,
  patterns: SecretPatterns | undefined,
  decoding: Decoding,
): Promise<void> {
  const { codings, framing } = decoding;
  const chunked = framing === "chunked";
  const redactor = patterns && redactorFor(source, patterns);
  const deliver = async (piece: Uint8Array, last: boolean): Promise<void> => {
    const safe = redactor?.pushContent(piece, last) ?? piece;
    if (!chunked || safe.length === 0) await sink.wire.write(safe);
    else await sink.wire.send(`${safe.length.toString(16)}\r\n`, concat([safe, CRLF]));
  };
  await sink.begin(EMPTY);
  const decoded = codings.reduce((input, coding) => decode(input, coding, () => source.wire.closed), contentOf(source));
  for await (const piece of decoded) await deliver(piece, false);
  await deliver(EMPTY, true);
  const trailers = formatFields(afterDecoding(source.body.trailers, decoding));
  if (chunked) await sink.wire.send(`0\r\n${patterns?.maskText(trailers) ?? trailers}\r\n`);
}

function redactorFor({ type }: Source, patterns: SecretPatterns): Redactor {
  const ends = MessageEnds.of(type);
  return new Redactor(patterns, ends && { ends, maxReleased: MAX_RELEASED });
}

async function* contentOf(source: Source): AsyncGenerator<Uint8Array> {
  const { wire, body } = source;
  while (true) {
    const scan = body.scan(wire.peek());
    const content = gather(takeScanned(wire, scan), scan.content);
    if (content.length > 0) yield content;
    if (body.done) return;
    if (body.paused) await pace();
    else if (await wire.fill()) source.progress();
    else endOfInput(source);
  }
}

function takeScanned(wire: Wire, { length, repaired }: Scan): Uint8Array {
  const sent = wire.take(length);
  return repaired ?? sent;
}

/** Ends a body that runs to the close, and throws for any other. */
function endOfInput({ wire, body }: Source): void {
  // So many servers close with no TLS close_notify that every client takes it for an orderly end.
  if (!wire.failure || wire.failure instanceof Deno.errors.UnexpectedEof) body.close();
  if (!body.done) throw new Refusal("upstream_closed", "the upstream cut its reply short", "Try again.");
}

// Holding a body, and making sure that every server would see the same text in it.

import { constants, gunzipSync } from "node:zlib";
import { toLatin1 } from "../base/bytes.ts";
import { type Field, listOf, valueOf } from "../http/fields.ts";
import { mediaTypeOf } from "../http/media_type.ts";
import { type BodySteps, type RequestHead, TooLarge, Unreadable } from "./reading.ts";

/** The most that is held of a body that must be read whole. */
export const MAX_BODY = 16 << 20;

const strictUtf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

export function* wholeBody({ fields }: RequestHead): BodySteps<Uint8Array> {
  const body = Number(valueOf(fields, "content-length")) > MAX_BODY ? undefined : yield MAX_BODY + 1;
  if (body && body.length <= MAX_BODY) return body;
  throw new TooLarge(`its body is over ${MAX_BODY >> 20} MiB`, "Send a smaller one.");
}

export function* requireNoBody({ method }: RequestHead): BodySteps<void> {
  if ((yield 1).length > 0) throw new Unreadable(`it is a ${method} with a body`, "Send a body only with POST.");
}

/** The body's media type, which is empty if it has none. */
export function certainType(fields: readonly Field[]): string {
  const { type, repeated, plainCharset } = mediaTypeOf(fields);
  if (repeated) throw new Unreadable("it has more than one Content-Type", "Send one.");
  if (!plainCharset) throw new Unreadable("it names a charset other than UTF-8", "Send it in UTF-8.");
  return type;
}

/** The whole body, for a protocol whose clients send it as plain UTF-8. */
export function* wholeText(request: RequestHead): BodySteps<string> {
  certainType(request.fields);
  if (isGzipped(request.fields)) throw compressed();
  return decodeUtf8(yield* wholeBody(request));
}

/** A form as it was sent and, if it is gzipped, as it inflates: a server may read either. One character per byte. */
export function* wholeForm(request: RequestHead): BodySteps<string> {
  certainType(request.fields);
  const gzipped = isGzipped(request.fields);
  const body = yield* wholeBody(request);
  return gzipped ? `${toLatin1(inflateStart(body))}&${toLatin1(body)}` : toLatin1(body);
}

export function decodeUtf8(bytes: Uint8Array): string {
  try {
    return strictUtf8.decode(bytes);
  } catch {
    throw new Unreadable("it holds text that is not UTF-8", "Send it in UTF-8.");
  }
}

/** Refuses any coding but one layer of gzip. */
export function isGzipped(fields: readonly Field[]): boolean {
  const codings = [...listOf(fields, "content-encoding"), ...listOf(fields, "content_encoding")].join();
  if (codings === "" || codings === "identity") return false;
  if (codings === "gzip" || codings === "x-gzip") return true;
  throw compressed();
}

/** As much as the start of a gzip stream gives. */
export function inflateStart(bytes: Uint8Array): Uint8Array {
  try {
    return gunzipSync(bytes, { finishFlush: constants.Z_SYNC_FLUSH, maxOutputLength: MAX_BODY });
  } catch {
    const fault = `its body is not gzip, or inflates to over ${MAX_BODY >> 20} MiB`;
    throw new Unreadable(fault, "Send it without a Content-Encoding.");
  }
}

function compressed(): Unreadable {
  return new Unreadable("its body is compressed", "Send it without a Content-Encoding.");
}

import { createRequire } from "node:module";
import { fromLatin1 } from "../../lib/base/bytes.ts";
import { readWhole, Unreadable } from "../../lib/operations/reading.ts";

export const require = createRequire(`${import.meta.dirname}/node/`);

/** What a reader makes of a request. `fields` is an object or a list of pairs, and `body` has one character per byte. */
export function readingOf(reader, { host = "localhost", method = "POST", target = "/", fields = {}, body = "" }) {
  const pairs = Array.isArray(fields) ? fields : Object.entries(fields);
  const head = { host, method, target, fields: pairs.map(([name, value]) => ({ name, value })) };
  return readWhole(reader, head, typeof body === "string" ? fromLatin1(body) : body);
}

/** Undefined if `read` refuses the request. */
export function unlessRefused(read) {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error;
  }
}

/** The names of a request's operations, or undefined if it is refused. */
export const namesBy = (reader) => (request) =>
  unlessRefused(() => readingOf(reader, request).operations.map(({ name }) => name));

/** A JSON object from pairs of a key and a value's text, which may repeat a key. */
export const jsonOf = (pairs) => `{${pairs.map(([key, value]) => `"${key}":${value}`).join(",")}}`;

// Finds one field's value in a form or a JSON text. Offsets count bytes, and text holds one character per byte.

import { fromLatin1, fromUtf8 } from "../base/bytes.ts";
import { decodeFormText, looseFormName, looseName } from "../http/form.ts";
import { PLAIN_CHARSET } from "../http/media_type.ts";
import { Refusal } from "../policy/refusal.ts";

export type Span = readonly [start: number, end: number];

// Every name must be decoded and compared, and all other requests wait meanwhile.
const MAX_NAMES = 10_000;

/** What follows a form field's name: its "=" and value, or nothing. Refuses a form in which a server might find two. */
export function findFormField(form: string, field: string): Span | undefined {
  if (/[\0-\x1f\x7f]|%(?![0-9a-f]{2})/i.test(form.replace(/\r?\n$/, ""))) {
    throw badBody("is not a well-formed form", "Percent-encode each name and value.");
  }
  const wanted = looseFormName(field);
  let found: Span | undefined;
  let count = 0;
  let names = 0;
  // Some servers also split at ";". Such a name counts as a repeat, but is never given the key.
  for (
    const { 1: written = "", 2: value = "", index } of form.matchAll(/([^&;=\r\n]*)(?:=([^&;]*))?(?:[&;]+|\s*$)/gy)
  ) {
    if (++names > MAX_NAMES) throw tooManyNames();
    const name = decodeFormText(written);
    if (name === "_charset_" && !PLAIN_CHARSET.test(decodeFormText(value).trim())) throw wrongCharset();
    const loose = looseFormName(name);
    if (loose !== wanted && !loose.startsWith(`${wanted}[`)) continue;
    if (++count > 1) throw doublyKeyed(field);
    const start = index + written.length;
    if (name !== field || form[index - 1] === ";" || form[start] === ";") continue;
    found = [start, start + form.slice(start).search(/[&\r\n]|$/)];
  }
  return found;
}

/** The value at a JSON pointer (RFC 6901). Refuses a text that is not JSON, or that repeats a name on the way there. */
export function findJsonValue(json: string, pointer: string): Span | undefined {
  try {
    // The parser is the judge of the grammar, so that the walk below can take it as given.
    JSON.parse(new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(fromLatin1(json)));
  } catch {
    throw badBody("is not well-formed JSON", "Send one JSON value, in UTF-8 with no byte order mark.");
  }
  let span: Span | undefined = [skipSpace(json, 0), json.length];
  for (const step of pointer.split("/").slice(1)) {
    span &&= memberOf(json, span[0], step.replaceAll("~1", "/").replaceAll("~0", "~"), pointer);
  }
  return span;
}

export function badBody(fault: string, fix: string): Refusal {
  return new Refusal("bad_request", `the body ${fault}, so this route cannot put its key in it`, fix);
}

export function wrongCharset(): Refusal {
  return badBody("names a charset other than UTF-8", "Send it in UTF-8.");
}

function tooManyNames(): Refusal {
  return badBody(`has over ${MAX_NAMES} fields beside the key's`, "Send fewer at a time.");
}

function doublyKeyed(field: string): Refusal {
  return badBody(`has the field ${field} more than once`, "Send it once, in one spelling.");
}

/** The member of the object or array at `start`. */
function memberOf(json: string, start: number, step: string, pointer: string): Span | undefined {
  const isObject = json[start] === "{";
  if (!isObject && json[start] !== "[") return undefined;
  const wanted = looseName(step);
  let found: Span | undefined;
  let count = 0;
  for (let at = skipSpace(json, start + 1), index = 0; json[at] !== "}" && json[at] !== "]"; index++) {
    let name = String(index);
    if (isObject) {
      if (index === MAX_NAMES) throw tooManyNames();
      const end = endOfString(json, at);
      name = JSON.parse(fromUtf8(fromLatin1(json.slice(at, end))));
      at = skipSpace(json, skipSpace(json, end) + 1);
      if (looseName(name) === wanted && ++count > 1) throw doublyKeyed(pointer);
    }
    const end = endOfValue(json, at);
    if (name === step) found = [at, end];
    at = skipSpace(json, end);
    if (json[at] === ",") at = skipSpace(json, at + 1);
  }
  return found;
}

function endOfValue(json: string, start: number): number {
  let at = start;
  for (let depth = 0; depth > 0 || !",]} \t\r\n".includes(json[at]!);) {
    const char = json[at];
    if (char === "{" || char === "[") depth++;
    else if (char === "}" || char === "]") depth--;
    at = char === '"' ? endOfString(json, at) : at + 1;
  }
  return at;
}

function endOfString(json: string, start: number): number {
  let at = start + 1;
  while (json[at] !== '"') at += json[at] === "\\" ? 2 : 1;
  return at + 1;
}

function skipSpace(json: string, start: number): number {
  let at = start;
  while (json.charCodeAt(at) <= 0x20) at++;
  return at;
}

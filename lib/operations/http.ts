// An HTTP operation is a method and a path. A request that overrides its method is judged under both.

import { fromUtf8, toLatin1 } from "../base/bytes.ts";
import { listOf } from "../http/fields.ts";
import { FORM_TYPE } from "../http/media_type.ts";
import { pathOf } from "../http/target.ts";
import { certainType, inflateStart, MAX_BODY, wholeForm } from "./body.ts";
import { asObject, memberOf, parseJson } from "./json.ts";
import { methodOverrides, methodsInForm, requireOwnPath } from "./overrides.ts";
import { type BodySteps, operationOn, type Reader, type Reading, type RequestHead, Unreadable } from "./reading.ts";

/** How far an upload is searched for a `_method` field. The rest streams. */
const SEARCHED_UPLOAD = 1 << 20;

const METHOD_PART = /(?:name\*?\s*=|content-id:)[\s"'[]*(?:utf-8'')?[_.]method\b/.source;
/** A part's value follows its first empty line, and parsers differ on whether a bare line feed makes one. */
const METHOD_PARTS = [/\r\n\r\n/, /\r?\n\r?\n/].map(({ source }) =>
  new RegExp(String.raw`${METHOD_PART}[^]*?(?:${source}(?=([^\r\n]{0,100}))|$)`, "gi")
);
/** The key `_method`, with any of its letters escaped. */
const METHOD_KEY = new RegExp(
  `"${[..."_method"].map((char) => String.raw`(?:${char}|\\u00${char.charCodeAt(0).toString(16)})`).join("")}"\\s*:`,
  "i",
);

export const reader: Reader = { read };

function* read(request: RequestHead): BodySteps<Reading> {
  const { method, target, fields } = request;
  requireOwnPath(request);
  const path = pathOf(target);
  const overrides = methodOverrides(target, fields);
  overrides.push(...new Set(yield* methodsInBody(request)));
  if (overrides.length === 0) return { operations: [operationOn(method, path)] };

  if (!overrides.every((name) => /^[a-z-]{1,32}$/i.test(name))) {
    throw new Unreadable("it overrides its method with something that is no method", "Send the real method.");
  }
  const methods = new Set([method, ...overrides.map((name) => name.toUpperCase())]);
  return { operations: [...methods].map((method) => operationOn(method, path)) };
}

/** Many frameworks take the method from a form's `_method`. Rails also reads a POST of no type as a form. */
function* methodsInBody(request: RequestHead): BodySteps<string[]> {
  const types = request.fields.filter(({ name }) => name === "content-type" || name === "content_type")
    .map(({ value }) => value.toLowerCase());
  if (types.some((type) => type.includes(FORM_TYPE))) return methodsInForm(yield* wholeForm(request));
  if (request.method.toUpperCase() !== "POST") return [];
  const isJson = types.some((type) => /[/+]json/.test(type));
  const isMultipart = types.some((type) => type.includes("multipart/"));
  const inJson = isJson ? yield* methodsInJson(request) : [];
  if (!isMultipart && types.length > 0 && !types.includes("")) return inJson;
  const start = toLatin1((yield SEARCHED_UPLOAD).subarray(0, SEARCHED_UPLOAD));
  // In a quoted name, a backslash may stand before any letter.
  const unquoted = start.replaceAll("\\", "");
  const inParts = METHOD_PARTS.flatMap((part) => [...unquoted.matchAll(part)].map(([, value = ""]) => value));
  // A file's content may hold such text by chance, so only what could be a method counts.
  const found = [...inParts, ...isMultipart ? [] : methodsInForm(start)];
  return [...inJson, ...found.filter((value) => /^[a-z]{1,32}$/i.test(value))];
}

/** Laravel takes `_method` from a JSON object too. The search ends at twice what PHP accepts by default. */
function* methodsInJson({ fields }: RequestHead): BodySteps<string[]> {
  const gzipped = listOf(fields, "content-encoding").join() === "gzip";
  // What is no object may be a stream of messages, whose client waits for an answer to each.
  if (!gzipped && !/^[\s{\xef]/.test(toLatin1(yield 1))) return [];
  certainType(fields);
  const start = yield MAX_BODY;
  const text = fromUtf8(gzipped ? inflateStart(start) : start);
  if (!METHOD_KEY.test(text)) return [];
  return [memberOf(asObject(parseJson(text), "its body"), "_method") ?? []].flat()
    .map((value) => typeof value === "string" ? value : "");
}

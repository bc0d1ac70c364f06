// An HTTP operation is a method and a path. A request that overrides its method is judged under both.

import { toLatin1 } from "../base/bytes.ts";
import { FORM_TYPE } from "../http/media_type.ts";
import { pathOf } from "../http/target.ts";
import { wholeForm } from "./body.ts";
import { methodOverrides, methodsInForm, requireOwnPath } from "./overrides.ts";
import { type BodySteps, operationOn, type Reader, type Reading, type RequestHead, Unreadable } from "./reading.ts";

/** How far an upload is searched for a `_method` field. The rest streams. */
const SEARCHED_UPLOAD = 1 << 20;

const METHOD_PART = /name\*?\s*=\s*(?:"|utf-8'')?[_.]method\b[^]{0,1000}?\r?\n\r?\n([^\r\n]{0,100})/gi;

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
  if (types.length > 0 && types.every((type) => type !== "" && !type.includes("multipart/"))) return [];
  const start = toLatin1((yield SEARCHED_UPLOAD).subarray(0, SEARCHED_UPLOAD));
  const inParts = start.matchAll(METHOD_PART).map(([, value]) => value!);
  // A file's content may hold such text by chance, so only what could be a method counts.
  return [...inParts, ...types.join().includes("multipart/") ? [] : methodsInForm(start)]
    .filter((value) => /^[a-z]{1,32}$/i.test(value));
}

// The ways to make a server act on another method or path than the request line's.

import { fromLatin1, fromUtf8 } from "../base/bytes.ts";
import type { Field } from "../http/fields.ts";
import { looseFormName, parseParameters } from "../http/form.ts";
import { pathOf, percentDecode } from "../http/target.ts";
import { type RequestHead, TooLarge, Unreadable } from "./reading.ts";

// Some frameworks read "_" in a header's name as "-".
const METHOD_FIELD = /^x[-_](?:http[-_]method(?:[-_]override)?|method[-_]override)$/;
const PATH_FIELD = /^x[-_](?:original[-_]ur[il]|rewrite[-_]url)$/;
const METHOD_PARAMETER = /^(?:_method|\$httpmethod|x-http-method-override)(?:\[|$)/;
const MAX_PARAMETERS = 100_000;

/** The methods that a request's fields and query name. A query counts even if it is encoded twice. */
export function methodOverrides(target: string, fields: readonly Field[]): string[] {
  const methods = target.includes("?") ? methodsInForm(percentDecode(queryOf(target))) : [];
  for (const { name, value } of fields) if (METHOD_FIELD.test(name)) methods.push(value);
  return methods;
}

export function methodsInForm(form: string): string[] {
  // Most queries are ruled out at a glance.
  return /method|%|[^ -~]/i.test(form) ? valuesNamed(form, METHOD_PARAMETER) : [];
}

export function overridesPath(fields: readonly Field[]): boolean {
  return fields.some(({ name }) => PATH_FIELD.test(name));
}

export function requireOwnPath({ fields }: RequestHead): void {
  if (overridesPath(fields)) throw new Unreadable("a header overrides its path", "Send the real path.");
}

/** For a protocol whose clients override nothing, and whose operations would be out of sight after an upgrade. */
export function requirePlainRequest(request: RequestHead): void {
  const { target, fields } = request;
  requireOwnPath(request);
  if (methodOverrides(target, fields).length > 0) {
    throw new Unreadable("it overrides its method", "Send the real method.");
  }
  // Java offers h2c unasked. What follows it are new requests, which get no credential.
  if (fields.some(({ name, value }) => name === "upgrade" && value !== "h2c")) {
    throw new Unreadable("it asks for an upgrade, such as to WebSocket", "Send each operation as a request.");
  }
}

export function queryOf(target: string): string {
  return target.slice(pathOf(target).length + 1);
}

/** The values in a query or form that any server might find under a lower-case name that fits `names`. */
export function valuesNamed(form: string, names: RegExp): string[] {
  if (form.length > MAX_PARAMETERS && form.split(/[&;]/, MAX_PARAMETERS + 1).length > MAX_PARAMETERS) {
    throw new TooLarge(`its form has over ${MAX_PARAMETERS} fields`, "If it is no form, send its own Content-Type.");
  }
  // Some servers also split at ";", and for the others it is part of a value.
  const unsplit = form.includes(";") ? parseParameters(form).filter(([, value]) => value.includes(";")) : [];
  return [...parseParameters(form, /[&;]/), ...unsplit]
    .filter(([name]) => names.test(looseFormName(fromUtf8(fromLatin1(name))))).map(([, value]) => value);
}

// JSON that every parser reads alike. Some take the first of a repeated key and some the last, and Go's matches keys
// in any letter case.

import { isTable } from "../config/schema.ts";
import { looseName } from "../http/form.ts";
import { TooLarge, Unreadable } from "./reading.ts";

export type JsonObject = Readonly<Record<string, unknown>>;

// Parsing holds up every other request, and a value takes far more memory than its text.
const MAX_VALUES = 500_000;
const MAX_DEPTH = 200;
const MAX_BATCH = 100;

/** Parses JSON in which no object repeats a key. */
export function parseJson(text: string): unknown {
  const written = countWrittenKeys(text);
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    throw new Unreadable("its body is not well-formed JSON", "Send one JSON value, with no byte order mark.");
  }
  if (countKeys(value) !== written) throw new Unreadable("its JSON repeats a key", "Send each key once.");
  return value;
}

/** A value that must be an object. `what` names it in the error. */
export function asObject(value: unknown, what: string): JsonObject {
  if (!isTable(value)) {
    throw new Unreadable(`${what} is not a JSON object`, "Send it as the protocol's own clients do.");
  }
  // In Deno 2, once JSON.parse has seen the key "\\u007", it may take "\u0071uery" for that key and not for "query".
  if (Object.keys(value).some((key) => key.includes("\\"))) {
    throw new Unreadable(`${what} has a key with a backslash`, "Send its keys with no escapes.");
  }
  return value;
}

/** The messages of a body that is one object, or a batch of them. */
export function messagesIn(body: unknown): JsonObject[] {
  const messages = Array.isArray(body) && body.length > 0 ? body : [body];
  if (messages.length > MAX_BATCH) throw new TooLarge(`it is a batch of over ${MAX_BATCH}`, "Send fewer at a time.");
  return messages.map((message) => asObject(message, "a message"));
}

/** The member with a lower-case name. Refuses an object with another key that some parser would take for it. */
export function memberOf(object: JsonObject, name: string): unknown {
  if (Object.keys(object).some((key) => key !== name && (key === "__proto__" || looseName(key) === name))) {
    throw new Unreadable(`its JSON has another spelling of the key "${name}"`, "Send each key once, in lower case.");
  }
  return object[name];
}

/** In well-formed JSON, each colon outside a string follows a key. */
function countWrittenKeys(text: string): number {
  let [keys, values, depth] = [0, 0, 0];
  for (let at = 0; at < text.length; at++) {
    const char = text[at];
    if (char === '"') at = closingQuote(text, at);
    else if (char === ":") keys++;
    else if (char === ",") values++;
    else if (char === "}" || char === "]") depth--;
    else if (char === "{" || char === "[") [values, depth] = [values + 1, depth + 1];
    if (values > MAX_VALUES || depth > MAX_DEPTH) {
      throw new TooLarge(`its JSON has over ${MAX_VALUES} values or ${MAX_DEPTH} levels`, "Send less at a time.");
    }
  }
  return keys;
}

function closingQuote(text: string, opening: number): number {
  for (let at = text.indexOf('"', opening + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    let before = at - 1;
    while (text[before] === "\\") before--;
    if ((at - before) % 2 === 1) return at;
  }
  return text.length;
}

function countKeys(value: unknown): number {
  if (typeof value !== "object" || value === null) return 0;
  const members = Object.values(value);
  return members.reduce((sum, member) => sum + countKeys(member), Array.isArray(value) ? 0 : members.length);
}

// GraphQL over HTTP. A document may arrive in JSON, a batch, the URL, a form or a body of its own, but only in one.

import { fromLatin1, toLatin1, utf8 } from "../base/bytes.ts";
import { looseName, parseParameters } from "../http/form.ts";
import { FORM_TYPE, JSON_TYPE } from "../http/media_type.ts";
import { certainType, decodeUtf8, requireNoBody, wholeText } from "./body.ts";
import { describeRootFields, rootFieldNames } from "./graphql_document.ts";
import { asObject, type JsonObject, messagesIn, parseJson } from "./json.ts";
import { queryOf, requirePlainRequest, valuesNamed } from "./overrides.ts";
import {
  type BodySteps,
  operationsNamed,
  type Reader,
  type Reading,
  type RequestHead,
  TooLarge,
  Unreadable,
} from "./reading.ts";

/** The names under which servers take a document, or the id or hash of one that they have stored. */
const SOURCE = new RegExp(
  String
    .raw`^(?:[\w-]{0,32}(?:quer(?:y|ies)|persist|hash)[\w-]{0,32}|doc(?:ument)?(?:_?id)?|(?:operation_?)?id|operations?|` +
    String.raw`mutation|_json|__proto__)(?:\[|$)`,
);
/** In characters. Each document has a limit on its tokens, and this keeps a batch from multiplying it. */
const MAX_BATCH_TEXT = 1 << 20;

/** One document, with its variables. */
interface Query {
  readonly text: string;
  readonly variables?: unknown;
}

export const reader: Reader = {
  read,
  refusal: (error) => ({
    type: "application/json",
    text: JSON.stringify({ errors: [{ message: error.message, extensions: { code: error.code } }], error }),
  }),
};

function* read(request: RequestHead): BodySteps<Reading> {
  requirePlainRequest(request);
  const queries = yield* queriesIn(request);
  return {
    operations: operationsNamed(queries.flatMap(({ text }) => rootFieldNames(text))),
    details: () =>
      queries.flatMap(({ text, variables }) => [
        ...describeRootFields(text),
        ...variables ? [`variables ${typeof variables === "string" ? variables : JSON.stringify(variables)}`] : [],
      ]),
  };
}

function* queriesIn(request: RequestHead): BodySteps<Query[]> {
  const { method, target, fields } = request;
  if (method === "GET") {
    yield* requireNoBody(request);
    return [queryInForm(queryOf(target))];
  }
  if (method !== "POST") throw new Unreadable("it is neither a GET nor a POST", "Send a query with one of those.");
  // Some servers let the URL outrank the body.
  if (namesSource(queryOf(target))) throw twoSources();
  const type = certainType(fields);
  if (type.startsWith("multipart/")) throw new Unreadable("it is a multipart upload", "Send it as application/json.");
  const text = yield* wholeText(request);
  if (!JSON_TYPE.test(type)) {
    const form = toLatin1(utf8(text));
    // A form begins with a name. After anything else, such as a comment, a lenient parser may find JSON.
    if (type === FORM_TYPE && /^[\w%]/.test(text)) return [queryInForm(form)];
    // GitHub reads JSON whatever the type says, and another server may read the same bytes as a form.
    if (namesSource(form)) throw twoSources();
    if (type === "application/graphql") return [{ text }];
  }
  const queries = messagesIn(parseJson(text)).map(queryInJson);
  if (queries.length > 1 && queries.reduce((size, { text }) => size + text.length, 0) > MAX_BATCH_TEXT) {
    throw new TooLarge("the queries of its batch are over 1 MiB", "Send fewer at a time.");
  }
  return queries;
}

function queryInJson(message: JsonObject): Query {
  const { query, variables } = message;
  for (const [key, value] of Object.entries(message)) {
    const name = looseName(key);
    if (name === "extensions") requireNoStoredQuery(value);
    else if (key !== "query" && SOURCE.test(name)) throw query === undefined ? noText() : twoSources();
  }
  if (typeof query !== "string") throw noText();
  return { text: query, variables };
}

function queryInForm(form: string): Query {
  const parameters = parseParameters(form);
  const valueOf = (wanted: string): string | undefined => {
    const value = parameters.find(([name]) => name === wanted)?.[1];
    return value && decodeUtf8(fromLatin1(value));
  };
  const text = valueOf("query");
  if (text === undefined) throw noText();
  // Servers differ on whether ";" ends a value, and on what a stray "%" means.
  if (/;|%(?![0-9a-f]{2})/i.test(form)) throw new Unreadable("its form is malformed", "Percent-encode each value.");
  if (valuesNamed(form, SOURCE).length > 1) throw twoSources();
  requireNoStoredQueryIn(form);
  return { text, variables: valueOf("variables") };
}

function namesSource(form: string): boolean {
  requireNoStoredQueryIn(form);
  return valuesNamed(form, SOURCE).length > 0;
}

function requireNoStoredQueryIn(form: string): void {
  for (const value of valuesNamed(form, /^extensions/)) requireNoStoredQuery(value);
}

/** Apollo's clients put a stored query's hash among the extensions, which some servers also take as JSON text. */
function requireNoStoredQuery(extensions: unknown): void {
  const value = typeof extensions === "string" ? parseJson(extensions) : extensions;
  if (Object.keys(asObject(value ?? {}, "extensions")).some((key) => SOURCE.test(looseName(key)))) throw noText();
}

function noText(): Unreadable {
  return new Unreadable("it has no query text, or names a stored query", "Send the whole query, and no id or hash.");
}

function twoSources(): Unreadable {
  return new Unreadable("it names its query in more than one place", 'Send it once, as "query", with no id or hash.');
}

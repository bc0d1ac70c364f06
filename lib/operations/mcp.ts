// The Model Context Protocol over HTTP: JSON-RPC messages, singly or in a batch.

import { isTable } from "../config/schema.ts";
import { listOf, valueOf, valuesOf } from "../http/fields.ts";
import { JSON_TYPE } from "../http/media_type.ts";
import { certainType, requireNoBody, wholeText } from "./body.ts";
import { asObject, type JsonObject, memberOf, messagesIn, parseJson } from "./json.ts";
import { queryOf, requirePlainRequest, valuesNamed } from "./overrides.ts";
import {
  type BodySteps,
  type ErrorText,
  operationsNamed,
  type Reader,
  type Reading,
  type Reply,
  type RequestHead,
  Unreadable,
} from "./reading.ts";

/** Set-up messages and listings. */
const ALWAYS_PASSES = new RegExp(
  "^(?:initialize|server/discover|ping|logging/setLevel|notifications/.+|" +
    "(?:tools|prompts|resources|resources/templates)/list)$",
);
const METHOD = /^[\w$-][\w$.-]{0,63}(?:\/[\w-][\w.-]{0,63}){0,7}$/;
/** No server would trim it, or read it as another. */
const TOOL = /^[^\p{C}\p{Z}](?:[^\p{C}]{0,254}[^\p{C}\p{Z}])?$/u;
/** JSON-RPC leaves -32000 to -32099 to servers. MCP's own libraries have meanings for those at the start. */
const REFUSED = -32090;
const AS_AN_SDK = "Send it as an MCP SDK does.";

interface Call {
  readonly id: unknown;
  readonly method: string;
  readonly tool?: string;
  readonly input: unknown;
}

export const reader: Reader = { read, refusal: (error) => jsonRpcReply(failure(null, error)) };

function* read(request: RequestHead): BodySteps<Reading> {
  const { method, target, fields } = request;
  requirePlainRequest(request);
  if (valuesNamed(queryOf(target), /^(?:jsonrpc|method|params)(?:\[|$)/).length > 0) {
    throw new Unreadable("its URL holds a message", AS_AN_SDK);
  }
  const takesStream = listOf(fields, "accept").some((type) => type.startsWith("text/event-stream"));
  // A client opens a stream for the server's messages, and ends its session.
  if ((method === "GET" && takesStream) || (method === "DELETE" && valueOf(fields, "mcp-session-id"))) {
    yield* requireNoBody(request);
    return { operations: [] };
  }
  if (method !== "POST" || !JSON_TYPE.test(certainType(fields))) {
    throw new Unreadable("it is no MCP request", "POST it as application/json, or give it a route of its own.");
  }
  const text = yield* wholeText(request);
  const body = parseJson(text);
  const calls = messagesIn(body).flatMap((message) => callIn(message) ?? []);
  for (const call of calls) requireHeadersAgree(request, call);
  const judged = calls.filter(({ method }) => !ALWAYS_PASSES.test(method));
  const ids = calls.map(({ id }) => id).filter((id) => id !== undefined);
  const refusal = (error: ErrorText): Reply => ({
    ...jsonRpcReply(Array.isArray(body) ? ids.map((id) => failure(id, error)) : failure(ids[0], error)),
    // A client of the older transport, which does not accept a stream here, ignores the content of a 200.
    ok: takesStream,
  });
  return {
    operations: operationsNamed(judged.map(nameOf)),
    details: () => judged.map((call) => `${call.tool ?? call.method} ${JSON.stringify(call.input ?? {})}`),
    gist: () => withoutCallIds(text),
    refusal: ids.length > 0 ? refusal : undefined,
  };
}

/** Undefined for a reply to one of the server's requests. */
function callIn(message: JsonObject): Call | undefined {
  const [method, params] = [memberOf(message, "method"), memberOf(message, "params")];
  if (method === undefined && ("result" in message || "error" in message)) return undefined;
  if (typeof method !== "string" || !METHOD.test(method)) throw new Unreadable("it names no plain method", AS_AN_SDK);
  if (method.toLowerCase() !== "tools/call") return { id: message.id, method, input: params };
  const call = asObject(params, "a tool call's params");
  const tool = memberOf(call, "name");
  if (typeof tool !== "string" || !TOOL.test(tool) || tool !== tool.normalize("NFKC")) {
    throw new Unreadable("a tool call has no plain name", AS_AN_SDK);
  }
  return { id: message.id, method, tool, input: memberOf(call, "arguments") };
}

function nameOf({ method, tool }: Call): string {
  return tool === undefined ? method : `${method} ${tool}`;
}

/** A client numbers its calls. */
function withoutCallIds(text: string): string {
  // Numbers keep their digits, which may be more than a double holds.
  const exactly = (_: string, value: unknown, read?: { source?: string }): unknown =>
    typeof value === "number" ? [null, read?.source] : Array.isArray(value) ? [value] : value;
  const message: unknown = JSON.parse(text, exactly);
  if (!isTable(message)) return text;
  delete message.id;
  if (isTable(message.params) && isTable(message.params._meta)) delete message.params._meta.progressToken;
  return JSON.stringify(message);
}

/** Newer clients repeat the method and the tool in headers, by which a gateway may route. */
function requireHeadersAgree({ fields }: RequestHead, { method, tool }: Call): void {
  const differs = (name: string, value: string): boolean => valuesOf(fields, name).some((sent) => sent !== value);
  if (differs("mcp-method", method) || (tool !== undefined && differs("mcp-name", tool))) {
    throw new Unreadable("its headers and its body name different calls", AS_AN_SDK);
  }
}

function failure(id: unknown, error: ErrorText): object {
  // A batch repeats this for each of its requests, so the message is not doubled in `data`.
  return { jsonrpc: "2.0", id, error: { code: REFUSED, message: error.message, data: { code: error.code } } };
}

function jsonRpcReply(data: object): Reply {
  return { type: "application/json", text: JSON.stringify(data) };
}

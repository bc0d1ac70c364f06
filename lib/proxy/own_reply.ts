// What Cordon says itself, in any version of HTTP.

import { awsErrorContent } from "../auth/aws/error_reply.ts";
import { utf8 } from "../base/bytes.ts";
import { type Field, valueOf } from "../http/fields.ts";
import type { OwnReply, Refusal } from "../policy/refusal.ts";

export function jsonReply(data: object): OwnReply {
  return { statusText: "200 OK", type: "application/json", text: JSON.stringify(data) };
}

/** A refusal as JSON, unless it has a form of its own or the `request`'s fields are those of a client that needs one. */
export function refusalReply(refusal: Refusal, request: readonly Field[]): OwnReply {
  const { statusText, form, body: { error } } = refusal;
  const usual = awsErrorContent(refusal, request) ?? jsonReply(jsonError(error, valueOf(request, "user-agent") ?? ""));
  return { ...usual, statusText, ...form, fields: [...refusal.fields, ...form?.fields ?? []] };
}

function jsonError(error: Refusal["body"]["error"], client: string): object {
  // npm and its like print `error` as text, so for them its members stand beside it.
  if (/^(?:npm|pnpm|yarn)\//.test(client)) return { ...error, error: error.message };
  return /^(?:GitHub CLI|go-gh|glab)|octokit/i.test(client) ? { message: error.message, error } : { error };
}

export function statusOf({ statusText }: OwnReply): number {
  return parseInt(statusText);
}

export function contentOf({ text }: OwnReply): Uint8Array {
  return typeof text === "string" ? utf8(text) : text;
}

/** A client stops uploading when it hears of an error, but expects a success only once it has sent everything. */
export function followsWholeRequest(reply: OwnReply): boolean {
  return statusOf(reply) < 300;
}

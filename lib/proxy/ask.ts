// The gate's step for what is left to the user: raise the question, wait, and word the refusal.

import { elapsedMs } from "../base/clock.ts";
import { concat, EMPTY, fromUtf8, utf8 } from "../base/bytes.ts";
import { type Authority, formatAuthority } from "../config/authority.ts";
import type { Route } from "../config/types/route.ts";
import { valueOf } from "../http/fields.ts";
import type { Operation, Reading, RequestHead } from "../operations/reading.ts";
import type { Asker, Outcome } from "../policy/asking/questions.ts";
import { hostAsker, requestSubject } from "../policy/asking/subject.ts";
import type { Forward } from "../policy/decision.ts";
import { Refusal } from "../policy/refusal.ts";
import type { Snapshot } from "./context.ts";
import type { IncomingRequest } from "./incoming.ts";
import type { RequestRecord, RequestScope } from "./request_record.ts";

/** How much of a body that no reader needs is held, to be shown and to be compared with a retry's. */
const MAX_COMPARED = 1 << 20;
const MAX_SHOWN = 1 << 16;

const ALLOWED_HOST: Forward = { action: "forward", allowedAddresses: "public", reason: "the user allowed this host" };

/** When each request began to wait, which a reload does not put off. */
const waitingSince = new WeakMap<RequestRecord, number>();
/** The key under which each request was allowed, so that a reload before it is sent does not undo the answer. */
const allowedAs = new WeakMap<RequestRecord, string>();

/** A request whose verdict is `ask`. */
export interface RequestToAsk {
  /** The config that gave the verdict. */
  readonly snapshot: Snapshot;
  readonly route: Route;
  /** Those that need the answer. */
  readonly operations: readonly Operation[];
  readonly head: RequestHead;
  readonly reading: Reading;
  /** The bytes of the body that the reader judged, if it read any. */
  readonly held?: Uint8Array;
}

/** Undefined if the config changed meanwhile, so that the host must be decided again. Throws a `Refusal`. */
export async function askAboutHost(
  scope: RequestScope,
  authority: Authority,
  wait: IncomingRequest["wait"],
): Promise<Forward | undefined> {
  const allowed = scope.context.questions.allowsUntilStop({ ...authority, route: null, operations: [] }) ||
    await ask(scope, hostAsker(authority), wait);
  return allowed ? scope.record.noteDecision(ALLOWED_HOST) : undefined;
}

/** False if the config changed meanwhile, so that the request must be decided again. Throws a `Refusal`. */
export async function askAboutRequest(
  scope: RequestScope,
  request: IncomingRequest,
  { snapshot, route, operations, head, reading: { details, gist, leadsTo }, held }: RequestToAsk,
): Promise<boolean> {
  const { origin: { authority, secure }, method, target, bodyLength } = request;
  const byName = new Map(operations.map((operation) => [operation.name, operation]));
  const names = [...byName.keys()];
  const { questions } = scope.context;
  if (questions.allowsUntilStop({ ...authority, route: route.name, operations: names })) return true;
  const kind = JSON.stringify([authority, route.name, names, scope.client.token]);
  if (questions.isFollowUp(kind, head)) return true;

  // A reader may have lost interest at the first byte.
  const body = held && held.length > 1 ? held : await startOfBody(request);
  const [compared, length] = gist ? [utf8(gist()), null] : [body, bodyLength];
  const sent = JSON.stringify([authority, secure, route.name, names, method, target, length]);
  const key = new Uint8Array(await crypto.subtle.digest("SHA-256", concat([utf8(sent), compared]))).toHex();
  if (scope.context.snapshot !== snapshot) return false;

  const subject: Asker["subject"] = () =>
    requestSubject(snapshot.policy, {
      authority,
      route: route.name,
      method,
      target,
      operations: [...byName.values()],
      details: [...details?.() ?? [], ...held && details ? [] : bodyLines(request, body)],
    });
  const allowed = await ask(scope, { key, subject }, (work) => request.wait(work));
  if (allowed && leadsTo) questions.allowFollowUps(kind, leadsTo);
  return allowed;
}

async function ask(
  { client, context, record }: RequestScope,
  asker: Asker,
  wait: IncomingRequest["wait"],
): Promise<boolean> {
  if (allowedAs.get(record) === asker.key) return true;
  const since = waitingSince.get(record);
  waitingSince.set(record, since ?? elapsedMs());
  const { question, outcome } = await context.questions.ask({ ...asker, since, token: client.token }, wait);
  if (outcome === "allowed") allowedAs.set(record, asker.key);
  if (outcome === "allowed" || outcome === "again") return outcome === "allowed";

  const [first, ...others] = question.operations;
  const what = first === undefined
    ? `a connection to ${formatAuthority(question)}`
    : `${first}${others.length > 0 ? ` (and ${others.length} more)` : ""}`;
  if (outcome === "denied") throw new Refusal("denied", `the user refused ${what}`, "Do not try it another way.");
  const command = `cordon allow ${question.id}`;
  const fix = `Ask the user to run \`${command}\`, then send the same request again.`;
  // All that most clients show of a refused CONNECT is its status line.
  const form = first === undefined ? { statusText: `403 Forbidden until the user runs: ${command}` } : undefined;
  throw new Refusal("denied", `${what} needs the user's permission${WHY_NOT[outcome]}`, fix, form);
}

const WHY_NOT: Readonly<Record<Exclude<Outcome, "allowed" | "again" | "denied">, string>> = {
  unwatched: "",
  crowded: ", and too many requests are waiting for it",
  unanswered: ", and no answer came in time",
};

async function startOfBody(request: IncomingRequest): Promise<Uint8Array> {
  // A gRPC client may wait for the server before it sends more.
  if (request.bodyLength === 0 || /^application\/grpc/i.test(valueOf(request.fields, "content-type") ?? "")) {
    return EMPTY;
  }
  return (await request.readBody(MAX_COMPARED)).subarray(0, MAX_COMPARED);
}

function bodyLines({ bodyLength }: IncomingRequest, start: Uint8Array): string[] {
  if (start.length === 0) return bodyLength === 0 ? [] : ["(the body is not shown)"];
  const size = `${bodyLength ?? (start.length < MAX_COMPARED ? start.length : `over ${MAX_COMPARED - 1}`)} bytes`;
  // A private key is put on one line, to be masked whole.
  const text = fromUtf8(start.subarray(0, MAX_SHOWN)).replace(
    /-----BEGIN .*?(?:-----END|$)/gs,
    (key) => key.replace(/\r?\n/g, " "),
  );
  if (/[\0\ufffd]/.test(text.slice(0, 256))) return [`(a body of ${size} that is not text)`];
  return [...start.length > MAX_SHOWN ? [`(the start of a body of ${size})`] : [], ...text.trimEnd().split(/\r?\n/)];
}

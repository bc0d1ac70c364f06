import type { AuditRecord } from "../audit/record.ts";
import { messageOf } from "../base/errors.ts";
import type { Authority } from "../config/authority.ts";
import { pathOf } from "../http/target.ts";
import type { Client } from "../net/client.ts";
import type { Operation } from "../operations/reading.ts";
import { hostAsker } from "../policy/asking/subject.ts";
import { decide, type Decision, type Policy, type PolicyQuery } from "../policy/decide.ts";
import { recordedName, recordedPath } from "../policy/recorded_path.ts";
import { Refusal } from "../policy/refusal.ts";
import type { TokenStatus } from "../policy/tokens.ts";
import { describeFailure } from "../secrets/resolver.ts";
import { SecretError } from "../secrets/secret.ts";
import type { ProxyContext } from "./context.ts";
import { refusalFor } from "./refusal_for.ts";
import type { TrafficEvent } from "../audit/traffic.ts";

// So that a few huge requests cannot push the history out of the audit file.
const [MAX_METHOD, MAX_PATH, MAX_OPERATIONS] = [32, 1024, 4096];

/** A decision that lets a request or tunnel go on. */
export type Permission = Exclude<Decision, { action: "deny" }>;

/** One request or tunnel, in any version of HTTP, from its decision to its log line and audit record. */
export class RequestRecord {
  /** The name of the route whose rate limit has counted it. */
  countedOn: string | undefined;
  readonly #client: Client;
  readonly #context: ProxyContext;
  readonly #began = performance.now();
  #kind: AuditRecord["kind"] = "request";
  #method: string | undefined;
  #authority: Authority | undefined;
  #target: string | undefined;
  #tokenStatus: TokenStatus | undefined;
  #decision: Decision | undefined;
  #operations: readonly Operation[] | undefined;
  #status: number | undefined;
  #sent = false;
  #shown = false;
  #challenge: true | undefined;
  #denial: string | undefined;
  #error: string | undefined;

  constructor(client: Client, context: ProxyContext) {
    this.#client = client;
    this.#context = context;
  }

  /** The name of the route that gives it a credential. */
  get route(): string | undefined {
    return this.#decision && "route" in this.#decision ? this.#decision.route.name : undefined;
  }

  /** Notes what is known as soon as a head has been read, for a request that never comes to a decision. */
  noteHead(method: string, kind: AuditRecord["kind"] = "request"): void {
    this.#method = method;
    this.#kind = kind;
  }

  /** Decides under the current policy and tokens. Throws the `Refusal` of a denial. */
  decide(authority: Authority, what: PolicyQuery["what"], proxyAuthorization: string | undefined): Permission {
    const tokenStatus = this.#context.tokens.statusOf(proxyAuthorization ?? this.#client.impliedLogin);
    const token = typeof tokenStatus === "string" ? undefined : tokenStatus;
    this.#authority = authority;
    this.#target = typeof what === "string" ? undefined : what.target;
    this.#tokenStatus = tokenStatus;
    this.#client.token = token?.value;
    return this.noteDecision(decide(this.#context.snapshot.policy, { authority, tokenStatus, what }));
  }

  /** Notes a sandbox's connection to a port on this machine, which the user has opened to it. */
  noteLocalService(authority: Authority): void {
    this.#kind = "tunnel";
    this.#authority = authority;
    this.#tokenStatus = this.#context.tokens.statusOf(this.#client.impliedLogin);
    this.#decision = { action: "forward", allowedAddresses: "loopback", reason: "the run may connect to this port" };
  }

  /** Notes a decision, in place of any before it. Throws the `Refusal` of a denial. */
  noteDecision<Given extends Decision>(given: Given): Exclude<Given, { action: "deny" }> {
    const decision: Decision = this.#decision = given;
    if (decision.action !== "deny") return given as Exclude<Given, { action: "deny" }>;
    if (decision.byEgress) {
      this.#context.questions.noteRefusedHost({ ...hostAsker(this.#authority!), token: this.#client.token });
    }
    throw new Refusal(decision.code, decision.reason, decision.fix);
  }

  /** Notes what the route's rules found in the request. */
  noteOperations(operations: readonly Operation[]): void {
    this.#operations = operations;
  }

  /** Logs that the request is about to go on, with its credential if it gets one. */
  announce(): void {
    const fields = { route: this.route, method: this.#method, host: this.#authority?.host };
    if (fields.route === undefined) this.#context.log.debug("forwarding", fields);
    else this.#context.log.info("MITM: injecting credentials", fields);
  }

  /** Notes that the upstream got some of it, after which no failure makes it a denial. */
  noteSent(): void {
    this.#sent = true;
  }

  /** Notes the status that the client is given. */
  noteStatus(status: number): void {
    this.#status = status;
    // A tunnel may yet be intercepted, and a 407 may yet prove to be a challenge.
    if (this.#kind === "request" && status !== 407) this.showToWatchers();
  }

  /** Lists it in `cordon watch`, once. A stream or a tunnel is listed as it opens, since it may last for hours. */
  showToWatchers(): void {
    const { traffic } = this.#context;
    if (traffic.size === 0 || this.#shown || this.#challenge) return;
    this.#shown = true;
    const event = this.#summary();
    for (const hear of traffic) hear(event);
  }

  /** Whether it was refused only for coming with no token. */
  get lackedToken(): boolean {
    return this.#tokenStatus === "missing" && this.#status === 407;
  }

  /** Notes that the client took the refusal as a challenge, and asked again with a token. */
  noteChallenge(): void {
    this.#challenge = true;
  }

  /** Notes and logs a failure, and gives the answer to it if there is one. */
  fail(error: unknown): Refusal | undefined {
    const { log } = this.#context;
    const refusal = refusalFor(error, this.route);
    const fields = { route: this.route, method: this.#method, host: this.#authority?.host, status: refusal?.status };
    if (refusal && !this.#sent && (refusal.status < 500 || !this.#decision)) {
      this.#denial = refusal.message;
      // A 407 is how git, among others, begins every connection.
      log[refusal.status === 407 ? "info" : "warn"]("refused", { ...fields, reason: refusal.message });
    } else {
      this.#error = refusal?.message ?? messageOf(error);
      const cause = error instanceof SecretError ? describeFailure(error) : this.#error;
      log[refusal ? "warn" : "debug"]("failed", { ...fields, cause });
    }
    return refusal;
  }

  /** Writes the audit record, with the bytes that came from and went to the client. */
  finish(bytesIn: number, bytesOut: number): void {
    this.showToWatchers();
    const { audit } = this.#context.snapshot;
    if (!audit) return;
    const duration = performance.now() - this.#began;
    audit.record({
      time: new Date(Date.now() - duration).toISOString(),
      kind: this.#kind,
      ...this.#summary(),
      bytes_in: bytesIn,
      bytes_out: bytesOut,
      duration_ms: Math.round(duration * 10) / 10,
    });
  }

  #summary(): TrafficEvent {
    const { policy } = this.#context.snapshot;
    const action = this.#denial === undefined ? this.#decision?.action : undefined;
    const passed = action === "inject" || action === "forward" || action === "answer";
    return {
      route: this.route,
      token: typeof this.#tokenStatus === "object" ? this.#tokenStatus.name : undefined,
      method: this.#method?.slice(0, MAX_METHOD),
      host: this.#authority?.host,
      port: this.#authority?.port,
      path: this.#target && recordedPath(policy, this.#authority!.host, pathOf(this.#target)).slice(0, MAX_PATH),
      ...this.#operations && recordedOperations(policy, this.#authority!.host, this.#operations),
      decision: passed ? action : "deny",
      reason: this.#denial ?? (passed ? this.#decision!.reason : "the client did not complete its request"),
      challenge: this.#challenge,
      error: this.#error,
      status: this.#status,
    };
  }
}

function recordedOperations(
  policy: Policy,
  host: string,
  all: readonly Operation[],
): Pick<AuditRecord, "operations" | "more_operations"> {
  const operations: string[] = [];
  for (let room = MAX_OPERATIONS; room > 0 && operations.length < all.length; room -= operations.at(-1)!.length) {
    operations.push(recordedName(policy, host, all[operations.length]!).slice(0, MAX_PATH));
  }
  return { operations, more_operations: all.length - operations.length || undefined };
}

/** What each step of one request's way works with. */
export interface RequestScope {
  readonly client: Client;
  readonly context: ProxyContext;
  readonly record: RequestRecord;
}

import { messageOf } from "../base/errors.ts";
import type { Authority } from "../config/authority.ts";
import { pathOf } from "../http/target.ts";
import type { Client } from "../net/client.ts";
import { describeFailure } from "../secrets/resolver.ts";
import { SecretError } from "../secrets/secret.ts";
import type { AuditRecord } from "./audit.ts";
import type { ProxyContext } from "./context.ts";
import { type Ask, decide, type Decision } from "./decide.ts";
import { Refusal, refusalFor } from "./refusal.ts";

// So that a few huge requests cannot push the history out of the audit file.
const [MAX_METHOD, MAX_PATH] = [32, 1024];

/** One request or tunnel, from its decision to its record. */
export class Visit {
  readonly client: Client;
  readonly context: ProxyContext;
  kind: AuditRecord["kind"] = "request";
  method: string | undefined;
  authority: Authority | undefined;
  target: string | undefined;
  status: number | undefined;
  /** Whether the upstream got any of it, after which no failure makes it a denial. */
  sent = false;

  readonly #began = performance.now();
  readonly #inBefore: number;
  readonly #outBefore: number;
  #token: string | undefined;
  #decision: Decision | undefined;
  #denial: string | undefined;
  #error: string | undefined;

  /** Begins at the first byte that is buffered on the client's wire. */
  constructor(client: Client, context: ProxyContext) {
    this.client = client;
    this.context = context;
    this.#inBefore = client.wire.bytesRead - client.wire.available;
    this.#outBefore = client.wire.bytesWritten;
  }

  get route(): string | undefined {
    return this.#decision?.action === "inject" ? this.#decision.route.name : undefined;
  }

  /** Decides under the current policy and tokens. Throws the `Refusal` of a denial. */
  decide(
    authority: Authority,
    what: Ask["what"],
    authorization: string | undefined,
  ): Exclude<Decision, { action: "deny" }> {
    const standing = this.context.tokens.standing(authorization);
    const token = typeof standing === "string" ? undefined : standing;
    this.authority = authority;
    this.#token = token?.name;
    this.client.token = token?.value;
    const decision = this.#decision = decide(this.context.snapshot.policy, { authority, standing, what });
    if (decision.action === "deny") throw new Refusal(decision.code, decision.reason, decision.fix);
    return decision;
  }

  /** Notes and logs a failure, and gives the answer to it if there is one. */
  fail(error: unknown): Refusal | undefined {
    const { log } = this.context;
    const refusal = refusalFor(error, this.route);
    const fields = { route: this.route, method: this.method, host: this.authority?.host, status: refusal?.status };
    if (refusal && !this.sent && (refusal.status < 500 || !this.#decision)) {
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

  /** Writes the audit record. */
  record(): void {
    const { audit } = this.context.snapshot;
    if (!audit) return;
    const { wire } = this.client;
    const duration = performance.now() - this.#began;
    const action = this.#denial === undefined ? this.#decision?.action : undefined;
    const passed = action === "inject" || action === "forward";
    audit.record({
      time: new Date(Date.now() - duration).toISOString(),
      kind: this.kind,
      route: this.route,
      token: this.#token,
      method: this.method?.slice(0, MAX_METHOD),
      host: this.authority?.host,
      port: this.authority?.port,
      path: this.target && pathOf(this.target).slice(0, MAX_PATH),
      decision: passed ? action : "deny",
      reason: this.#denial ?? (passed ? this.#decision!.reason : "the client did not complete its request"),
      error: this.#error,
      status: this.status,
      bytes_in: wire.bytesRead - wire.available - this.#inBefore,
      bytes_out: wire.bytesWritten - this.#outBefore,
      duration_ms: Math.round(duration * 10) / 10,
    });
  }
}

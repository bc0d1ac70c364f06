// The gate's step for a route's rules and rate limit: read the request, judge it, ask if need be, and count it.

import { EMPTY } from "../base/bytes.ts";
import { elapsedMs } from "../base/clock.ts";
import type { Route, RouteRules } from "../config/types/route.ts";
import { readerFor } from "../operations/readers.ts";
import { type BodySteps, type Reader, type Reading, type RequestHead, Unreadable } from "../operations/reading.ts";
import { recordedName } from "../policy/recorded_path.ts";
import { Refusal } from "../policy/refusal.ts";
import { deniedByRules, unreadableByRules } from "../policy/rule_refusal.ts";
import { judge } from "../policy/rules.ts";
import { askAboutRequest } from "./ask.ts";
import type { Snapshot } from "./context.ts";
import type { IncomingRequest } from "./incoming.ts";
import type { RequestScope } from "./request_record.ts";

/** Whether the request may go on. False if the config changed while it waited, so that it must be decided again. */
type Outcome = true | Promise<boolean>;

/** Gives a promise only if it has to wait. Throws, or rejects with, a `Refusal` in the client's own terms. */
export function enforce(scope: RequestScope, request: IncomingRequest, route: Route): Outcome {
  return route.rules ? new RulesCheck(scope, request, route, route.rules).run() : count(scope, route);
}

function count(scope: RequestScope, route: Route): true {
  if (!needsCount(scope, route)) return true;
  const refusal = scope.context.rateLimiter.take(route, elapsedMs());
  if (refusal) throw refusal;
  scope.record.countedOn = route.name;
  return true;
}

/** A request that is decided again after a reload has been counted already. */
function needsCount({ record }: RequestScope, route: Route): boolean {
  return route.rate_limit !== undefined && record.countedOn !== route.name;
}

class RulesCheck {
  readonly #scope: RequestScope;
  readonly #request: IncomingRequest;
  readonly #route: Route;
  readonly #rules: RouteRules;
  readonly #snapshot: Snapshot;
  readonly #head: RequestHead;
  #reader: Reader | undefined;
  #reading: Reading | undefined;
  /** What the reader asked for of the body, if anything. */
  #held: Uint8Array | undefined;

  constructor(scope: RequestScope, request: IncomingRequest, route: Route, rules: RouteRules) {
    const { origin, method, target, fields } = request;
    this.#scope = scope;
    this.#request = request;
    this.#route = route;
    this.#rules = rules;
    this.#snapshot = scope.context.snapshot;
    this.#head = { host: origin.authority.host, method, target, fields };
  }

  run(): Outcome {
    try {
      const reader = readerFor(this.#rules.protocol);
      const outcome = reader instanceof Promise ? reader.then((reader) => this.#read(reader)) : this.#read(reader);
      return outcome instanceof Promise ? outcome.catch((error) => this.#fail(error)) : outcome;
    } catch (error) {
      return this.#fail(error);
    }
  }

  #read(reader: Reader): Outcome {
    this.#reader = reader;
    const steps = reader.read(this.#head);
    let step = steps.next();
    while (!step.done && this.#request.bodyLength === 0) step = steps.next(EMPTY);
    return step.done ? this.#judge(step.value) : this.#readBody(steps, step.value);
  }

  async #readBody(steps: BodySteps<Reading>, size: number): Promise<boolean> {
    let body: Uint8Array = EMPTY;
    while (true) {
      if (body.length < size) body = await this.#request.readBody(size);
      const step = steps.next(this.#held = body.subarray(0, size));
      if (step.done) return this.#judge(step.value);
      size = step.value;
    }
  }

  #judge(reading: Reading): Outcome {
    const [scope, snapshot, route] = [this.#scope, this.#snapshot, this.#route];
    if (scope.context.snapshot !== snapshot) return Promise.resolve(false);
    this.#reading = reading;
    scope.record.noteOperations(reading.operations);
    const { verdict, rulings } = judge(this.#rules, reading.operations);
    if (verdict === "allow") return count(scope, route);
    const operations = rulings.map(({ operation }) => operation);
    // These come first, so that no number of harmless ones pushes them out of the record.
    scope.record.noteOperations([...new Set([...operations, ...reading.operations])]);
    if (verdict === "deny") {
      throw deniedByRules(route, rulings, (operation) => recordedName(snapshot.policy, this.#head.host, operation));
    }
    // An answer is not spent on a request that the limit would then refuse.
    const overLimit = needsCount(scope, route) && scope.context.rateLimiter.check(route, elapsedMs());
    if (overLimit) throw overLimit;
    const asked = { snapshot, route, operations, head: this.#head, reading, held: this.#held };
    return askAboutRequest(scope, this.#request, asked).then((allowed) => allowed && count(scope, route));
  }

  #fail(error: unknown): never {
    const refusal = error instanceof Unreadable ? unreadableByRules(this.#route, error) : error;
    if (!(refusal instanceof Refusal)) throw refusal;
    const { code, message, fix = "", form, body } = refusal;
    // Clients back off on a 429, so that status is never traded for the protocol's own report.
    const reply = (code === "denied" ? this.#reading?.refusal?.(body.error) : undefined) ??
      this.#reader?.refusal?.(body.error, this.#head);
    if (!reply) throw refusal;
    const { ok, type, text } = reply;
    throw new Refusal(code, message, fix, { ...form, type, text, ...ok && { statusText: "200 OK" } });
  }
}

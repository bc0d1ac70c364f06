import { oncePerObject } from "../base/memo.ts";
import { rateLimitsOf } from "../config/keys/rules.ts";
import type { Route } from "../config/types/route.ts";
import { makeField } from "../http/fields.ts";
import { Refusal } from "./refusal.ts";

/** Requests that come within this share of a span are counted together, which bounds the memory of any rate. */
const SLOTS = 1000;

const limitsOf = oncePerObject(rateLimitsOf);
const spansOf = oncePerObject((route: Route) => new Set(limitsOf(route).map(({ spanMs }) => spanMs)));

/** The requests of the last second, minute, hour or day. No span of that length, wherever it starts, has too many. */
class Window {
  readonly #spanMs: number;
  /** The oldest first. A slot is forgotten one span after its last request. */
  readonly #slots: { readonly first: number; last: number; count: number }[] = [];
  #total = 0;

  constructor(spanMs: number) {
    this.#spanMs = spanMs;
  }

  /** How long until it holds fewer than `limit` requests. */
  waitMs(limit: number, now: number): number {
    while (this.#slots.length > 0 && this.#slots[0]!.last + this.#spanMs <= now) {
      this.#total -= this.#slots.shift()!.count;
    }
    let wait = 0;
    for (let index = 0, total = this.#total; total >= limit; index++) {
      const { last, count } = this.#slots[index]!;
      total -= count;
      wait = last + this.#spanMs - now;
    }
    return wait;
  }

  add(now: number): void {
    const newest = this.#slots.at(-1);
    if (newest && now - newest.first < this.#spanMs / SLOTS) [newest.last, newest.count] = [now, newest.count + 1];
    else this.#slots.push({ first: now, last: now, count: 1 });
    this.#total++;
  }
}

/** Counts each route's requests. It knows a route by its name, so the counts outlast a reload. */
export class RateLimiter {
  readonly #routes = new Map<string, Map<number, Window>>();

  /** The `Refusal` that a request would get at the time `now`, in ms. */
  check(route: Route, now: number): Refusal | undefined {
    let longest = { text: "", waitMs: 0 };
    for (const { text, count, spanMs } of limitsOf(route)) {
      const waitMs = this.#windowOf(route, spanMs).waitMs(count, now);
      if (waitMs > longest.waitMs) longest = { text, waitMs };
    }
    return longest.waitMs > 0 ? overLimit(route, longest.text, Math.ceil(longest.waitMs / 1000)) : undefined;
  }

  /** Counts a request, unless `check` refuses it. */
  take(route: Route, now: number): Refusal | undefined {
    const refusal = this.check(route, now);
    if (!refusal) { for (const spanMs of spansOf(route)) this.#windowOf(route, spanMs).add(now); }
    return refusal;
  }

  #windowOf({ name }: Route, spanMs: number): Window {
    const windows = this.#routes.get(name) ?? this.#routes.set(name, new Map()).get(name)!;
    return windows.get(spanMs) ?? windows.set(spanMs, new Window(spanMs)).get(spanMs)!;
  }
}

function overLimit({ name }: Route, limit: string, seconds: number): Refusal {
  const fix = `Try again in ${seconds} s. If this is a loop, stop it; if not, the user can raise rate_limit.`;
  const fields = [makeField("Retry-After", String(seconds))];
  return new Refusal("rate_limited", `route ${name} is over its rate limit of ${limit}`, fix, { fields });
}

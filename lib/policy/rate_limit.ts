import { oncePerObject } from "../base/memo.ts";
import { rateLimitsOf } from "../config/keys/rules.ts";
import type { Route } from "../config/types/route.ts";
import { makeField } from "../http/fields.ts";
import { Refusal } from "./refusal.ts";

/** Requests that come within this share of a span are counted together, which bounds the memory of any rate. */
const SLOTS = 1000;

const limitsOf = oncePerObject(rateLimitsOf);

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

  /** Counts a request at the time `now`, in ms. One that is over a limit is not counted, and gets a `Refusal`. */
  take(route: Route, now: number): Refusal | undefined {
    const windows = this.#routes.get(route.name) ?? this.#routes.set(route.name, new Map()).get(route.name)!;
    const used = new Set<Window>();
    let longest = { text: "", waitMs: 0 };
    for (const { text, count, spanMs } of limitsOf(route)) {
      const window = windows.get(spanMs) ?? windows.set(spanMs, new Window(spanMs)).get(spanMs)!;
      const waitMs = window.waitMs(count, now);
      if (waitMs > longest.waitMs) longest = { text, waitMs };
      used.add(window);
    }
    if (longest.waitMs > 0) return overLimit(route, longest.text, Math.ceil(longest.waitMs / 1000));
    for (const window of used) window.add(now);
    return undefined;
  }
}

function overLimit({ name }: Route, limit: string, seconds: number): Refusal {
  const fix = `Try again in ${seconds} s. If this is a loop, stop it; if not, the user can raise rate_limit.`;
  const fields = [makeField("Retry-After", String(seconds))];
  return new Refusal("rate_limited", `route ${name} is over its rate limit of ${limit}`, fix, { fields });
}

import { deepEqual, equal, match, ok } from "node:assert/strict";
import { RateLimiter } from "../../lib/policy/rate_limit.ts";
import { fc, holds } from "../support/properties.ts";

const retryAfter = (refusal) => refusal && Number(refusal.form.fields[0].value);

Deno.test("no span has more requests than its limit, none is refused needlessly, and Retry-After is long enough", async () => {
  const route = { name: "a", rate_limit: ["3/s", "10/m"] };
  const gaps = fc.array(fc.oneof(fc.nat(2), fc.nat(700), fc.nat(30_000)), { minLength: 20, maxLength: 80 });
  await holds(fc.property(gaps, (gaps) => {
    const [limiter, passed] = [new RateLimiter(), []];
    let now = 0;
    const within = (spanMs) => passed.filter((time) => time > now - spanMs).length;
    for (const gap of gaps) {
      const seconds = retryAfter(limiter.take(route, now += gap));
      if (seconds) {
        // Requests are counted together to a thousandth of the span.
        ok(within(1001) >= 3 || within(60_060) >= 10);
        if (gap % 2) continue;
        equal(limiter.take(route, now += seconds * 1000), undefined);
      }
      passed.push(now);
      ok(within(1000) <= 3 && within(60_000) <= 10);
    }
  }));
});

Deno.test("counts go by the route's name, count a request once, and meet a limit that is lowered", () => {
  const limiter = new RateLimiter();
  const take = (name, rate_limit, now) => retryAfter(limiter.take({ name, rate_limit }, now));
  for (const now of [0, 10_000, 20_000]) equal(take("a", ["3/m", "4/m"], now), undefined);
  deepEqual([take("a", "3/m", 30_000), take("a", "1/m", 30_000), take("b", "1/m", 30_000)], [30, 50, undefined]);
  take("c", ["1/h", "1/s"], 0);
  match(limiter.take({ name: "c", rate_limit: ["1/h", "1/s"] }, 1).message, /1\/h$/);
});

Deno.test("requests that come close together share a slot, so that a high limit takes little memory", () => {
  const [limiter, route] = [new RateLimiter(), { name: "a", rate_limit: "2/d" }];
  for (const now of [0, 60_000]) limiter.take(route, now);
  equal(retryAfter(limiter.take(route, 60_000)), 86_400);
});

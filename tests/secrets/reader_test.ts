import { deepEqual, equal, match, ok, rejects, throws } from "node:assert/strict";
import { fromUtf8, utf8 } from "../../lib/base/bytes.ts";
import { makeElapsedClock } from "../../lib/base/clock.ts";
import { onePassword } from "../../lib/secrets/sources/one_password.ts";
import { SecretReader } from "../../lib/secrets/cache/reader.ts";
import { Secret, SecretError } from "../../lib/secrets/secret.ts";
import { fc, holds } from "../support/properties.ts";
import { SimulatedClock } from "./simulated_clock.ts";

const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];
const text = (secret) => fromUtf8(secret.reveal());
const itself = (secret) => secret;
const refuse = () => {
  throw new SecretError("unusable", "");
};

/** A reader of `source.value`, which is thrown if it is an error and called if it is a function. */
function setUp({ readMs = 0, ...options } = {}) {
  const clock = new SimulatedClock();
  const source = { value: "v1", calls: [], made: [], warnings: [] };
  const reader = new SecretReader(async () => {
    source.calls.push(clock.time);
    const value = typeof source.value === "function" ? source.value() : source.value;
    if (readMs > 0) await clock.sleep(readMs);
    if (value instanceof Error) throw value;
    source.made.push(utf8(value));
    return new Secret(source.made.at(-1));
  }, { ttlMs: 5 * MINUTE, clock, onRenewalFailure: ({ message }) => source.warnings.push(message), ...options });
  const settle = async (work) => (await Promise.all([work, clock.advance(readMs)]))[0];
  /** Makes a request at each step, and gives the values, or "waited". */
  const traffic = async (forMs, stepMs) => {
    const seen = new Set();
    for (const end = clock.time + forMs; clock.time < end; await clock.advance(stepMs)) {
      const value = reader.use(text);
      seen.add(value instanceof Promise ? (value.catch(() => {}), "waited") : value);
    }
    return [...seen];
  };
  return { clock, source, reader, settle, traffic };
}

Deno.test("with no cache, callers share a fetch, and its value is zeroed when the last is done", async () => {
  const { source, reader } = setUp({ ttlMs: 0 });
  deepEqual(await Promise.all([reader.use(text), reader.use(text)]), ["v1", "v1"]);
  deepEqual(source.made, [new Uint8Array(2)]);
  source.value = "v2";
  equal(await reader.use(text), "v2");
});

Deno.test("in steady traffic no request waits, and a rotation arrives within the cache's time", async () => {
  for (const [ttlMs, stepMs] of [[5 * MINUTE, SECOND], [5 * MINUTE, 100 * SECOND], [3 * SECOND, 50], [HOUR, MINUTE]]) {
    const { source, reader, settle, traffic } = setUp({ ttlMs, readMs: SECOND });
    const first = await settle(reader.use(itself));
    deepEqual(await traffic(4 * ttlMs, stepMs), ["v1"]);
    equal(reader.use(itself), first);
    source.value = "v2";
    ok(!(await traffic(ttlMs + SECOND, stepMs)).includes("waited"));
    equal(reader.use(text), "v2");
    equal(source.made.filter((bytes) => bytes[0] !== 0).length, 1);
  }
});

Deno.test("an idle secret lapses, is zeroed, and is not read again", async () => {
  const { clock, source, reader, traffic } = setUp();
  await reader.use(text);
  await traffic(3 * MINUTE, SECOND);
  await clock.advance(DAY);
  deepEqual([source.calls, source.made], [[0], [new Uint8Array(2)]]);
});

Deno.test("a value does not outlive its time while the machine sleeps and timers stand still", async () => {
  const { clock, source, reader } = setUp();
  await reader.use(text);
  source.value = "v2";
  clock.time += HOUR;
  equal(await reader.use(text), "v2");
});

Deno.test("a failed renewal keeps the value until it expires, and a dismissed one is not asked for again", async () => {
  for (const [wholeSource, tries] of [[false, 5], [true, 1]]) {
    const { source, reader, traffic } = setUp();
    await reader.use(text);
    source.value = new SecretError("down", "", { wholeSource });
    deepEqual(await traffic(5 * MINUTE, SECOND), ["v1"]);
    deepEqual(source.warnings, Array(tries).fill("down"));
    await rejects(reader.use(text), /down/);
  }
});

Deno.test("a value that states its expiry is kept until just before then, or for a shorter cache_ttl", async () => {
  for (const [ttlMs, keptMs] of [[0, HOUR - 30 * SECOND], [DAY, HOUR - 30 * SECOND], [MINUTE, MINUTE]]) {
    const { clock, source, reader } = setUp({ ttlMs, expiresAt: (secret) => Number(text(secret)) });
    source.value = `${clock.date() + HOUR}`;
    await reader.use(text);
    source.value = new SecretError("down", "");
    await clock.advance(keptMs - 1);
    equal(typeof reader.use(text), "string");
    await clock.advance(1);
    await rejects(reader.use(text), /down/);
  }
});

Deno.test("a source that gives the same value to its end is not read without pause, and then it has expired", async () => {
  const { clock, source, reader, traffic } = setUp({ ttlMs: 0, expiresAt: (secret) => Number(text(secret)) });
  source.value = `${clock.date() + MINUTE}`;
  await traffic(MINUTE + SECOND, 20);
  ok(source.calls.length < 12, `${source.calls}`);
  await rejects(reader.use(text), /already expired/);
});

Deno.test("failures back off exponentially, from a minute for a rate limit, until a retry", async () => {
  const cases = [[false, [0, 1, 3, 7, 15, 31, 63, 127, 255, 511, 811]], [true, [0, 60, 180, 420, 720]]];
  for (const [rateLimited, seconds] of cases) {
    const { source, reader, traffic } = setUp();
    source.value = new SecretError("missing", "Store it.", { rateLimited });
    await traffic(15 * MINUTE, SECOND);
    deepEqual(source.calls.map((ms) => ms / SECOND), seconds);
    source.value = "v1";
    match((await reader.use(text).catch(itself)).fix, /^Store it\. .* in \d+ s, or at once after `cordon reload`/);
    reader.retry();
    equal(await reader.use(text), "v1");
  }
});

Deno.test("setting the date back does not revive a failure that was mended", async () => {
  const clock = new SimulatedClock();
  const { source, reader } = setUp({ ttlMs: 0, clock: { ...clock, now: makeElapsedClock(clock.date, clock.now) } });
  source.value = new SecretError("missing", "");
  await rejects(reader.use(text));
  source.value = "v1";
  for (const jumpMs of [-HOUR, -HOUR, HOUR]) {
    clock.dateOffset += jumpMs;
    await clock.advance(SECOND);
    equal(await reader.use(text), "v1");
  }
});

Deno.test("a value that nobody can use is kept only as long as a failure, fetched or renewed", async () => {
  const { clock, source, reader, traffic } = setUp();
  await rejects(reader.use(refuse));
  source.value = "v2";
  await clock.advance(SECOND);
  equal(await reader.use(text), "v2");

  await traffic(4 * MINUTE, SECOND);
  source.value = "bad";
  await clock.advance(40 * SECOND);
  throws(() => reader.use(refuse));
  source.value = "v3";
  reader.retry();
  equal(await reader.use(text), "v3");
});

Deno.test("a refusal tells whether there is another value, also to those that come after the read", async () => {
  for (const ttlMs of [0, HOUR]) {
    const { source, reader } = setUp({ ttlMs });
    for (const value of ["v2", "v3"]) {
      const refused = await reader.use(itself);
      source.value = value;
      const before = source.calls.length;
      deepEqual(await Promise.all([reader.rejected(refused), reader.rejected(refused)]), [true, true]);
      equal(await reader.rejected(refused), true);
      equal(source.calls.length, before + 1);
      equal(await reader.use(text), value);
    }
    equal(await reader.rejected(await reader.use(itself)), false);
  }
});

Deno.test("steady refusals back off, and one whose read fails leaves the value in use", async () => {
  const { clock, source, reader } = setUp({ ttlMs: HOUR });
  const secret = await reader.use(itself);
  for (; clock.time < 3 * MINUTE; await clock.advance(SECOND)) equal(await reader.rejected(secret), false);
  deepEqual(source.calls.slice(1).map((ms) => ms / SECOND), [0, 5, 15, 35, 75, 155]);
  reader.retry();
  source.value = new SecretError("down", "");
  deepEqual([await reader.rejected(secret), reader.use(text)], [false, "v1"]);
});

Deno.test("after a drop, a read that was under way brings back neither the old value nor the old failure", async () => {
  for (const old of ["old", new SecretError("missing", "")]) {
    const { clock, source, reader, settle } = setUp({ readMs: SECOND });
    const heard = [];
    reader.onDrop(() => heard.push("drop"));
    reader.onRetry(() => heard.push("retry"));
    source.value = old;
    const waiting = reader.use(text);
    await clock.advance(500);
    source.value = "new";
    reader.drop();
    deepEqual([await settle(waiting), reader.use(text), heard], ["new", "new", ["retry", "drop"]]);
    equal(source.made.filter((bytes) => bytes[0] !== 0).length, 1);
  }
});

Deno.test("useFresh passes over the cache and a read that began earlier", async () => {
  const { source, reader, settle } = setUp({ readMs: SECOND });
  await settle(reader.use(text));
  reader.rejected();
  source.value = "v2";
  equal(await settle(reader.useFresh(text)), "v2");
});

Deno.test("once disposed it renews and keeps nothing", async () => {
  const { clock, source, reader, traffic } = setUp();
  await traffic(4 * MINUTE, SECOND);
  reader[Symbol.dispose]();
  await clock.advance(HOUR);
  equal(await reader.use(text), "v1");
  deepEqual(source.made, [new Uint8Array(2), new Uint8Array(2)]);
});

const SOURCES = {
  steady: "v1",
  missing: new SecretError("missing", ""),
  limited: new SecretError("rate limit", "", { rateLimited: true }),
  "new at each read": () => crypto.randomUUID(),
};

Deno.test("with a 5m cache, no client makes more than 600 calls a day", () => {
  const burst = fc.record({
    request: fc.constantFrom("accepted", "401", "401", "unusable"),
    count: fc.integer({ min: 1, max: 12 }),
    gapMs: fc.constantFrom(1, 5, 10, 31, 75, 150, 271, 301, 601, 1801).map((seconds) => seconds * SECOND),
  });
  return holds(
    fc.asyncProperty(
      fc.constantFrom(...Object.keys(SOURCES)),
      fc.constantFrom(0, SECOND, 59 * SECOND),
      fc.array(burst, { minLength: 1, maxLength: 4 }),
      async (kind, readMs, pattern) => {
        const { clock, source, reader } = setUp({ readMs, longestPauseMs: onePassword.longestPauseMs });
        source.value = SOURCES[kind];
        // Whether a route can use the value is not up to its client, so that holds for the whole day.
        const unusable = pattern[0].request === "unusable";
        const send = async (request) => {
          const secret = await reader.use(unusable ? refuse : itself);
          if (request === "401" && await reader.rejected(secret)) await reader.rejected(await reader.use(itself));
        };
        while (clock.time < DAY) {
          for (const { request, count, gapMs } of pattern) {
            for (let i = 0; i < count; i++) await Promise.all([void send(request).catch(itself), clock.advance(gapMs)]);
          }
        }
        const calls = source.calls.filter((ms) => ms < DAY).length;
        ok(calls > 0 && calls <= 600, `${calls} calls`);
      },
    ),
    60,
  );
});

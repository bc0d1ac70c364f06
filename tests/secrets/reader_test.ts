import { deepEqual, equal, rejects } from "node:assert/strict";
import { fromUtf8, utf8 } from "../../lib/base/bytes.ts";
import { SecretReader } from "../../lib/secrets/reader.ts";
import { Secret, SecretError } from "../../lib/secrets/secret.ts";

const text = (secret) => fromUtf8(secret.reveal());

Deno.test("callers share a fetch, and its value is zeroed when the last is done", async () => {
  const made = [];
  const reader = new SecretReader(() => Promise.resolve(new Secret(made[made.push(utf8(`v${made.length}`)) - 1])), 0);
  deepEqual(await Promise.all([reader.use(text), reader.use(text)]), ["v0", "v0"]);
  deepEqual(made, [new Uint8Array(2)]);
  equal(await reader.use(text), "v1");
});

Deno.test("a kept value lasts its time, and refusals drop it only now and then", async () => {
  let [now, fetches] = [0, 0];
  const reader = new SecretReader(() => Promise.resolve(new Secret(utf8(`v${++fetches}`))), 60_000, () => now);
  const at = (time, rejected = false) => (now = time, rejected && reader.rejected(), reader.use(text));
  deepEqual([await at(0), await at(59_000), await at(61_000)], ["v1", "v1", "v2"]);
  deepEqual([await at(62_000, true), await at(63_000, true), await at(68_000, true)], ["v3", "v3", "v4"]);
});

Deno.test("a failure is remembered for a second, and a rate limit for a minute", async () => {
  for (const [rateLimited, memory] of [[false, 1000], [true, 60_000]]) {
    let [now, fetches] = [0, 0];
    const reader = new SecretReader(
      () => Promise.reject(new SecretError(`try ${++fetches}`, "", { rateLimited })),
      0,
      () => now,
    );
    for (const [time, expected] of [[0, /try 1/], [memory - 1, /try 1/], [memory, /try 2/]]) {
      now = time;
      await rejects(reader.use(text), expected);
    }
  }
});

Deno.test("a value that nobody can use is not kept for its cache_ttl", async () => {
  let [now, fetches] = [0, 0];
  const reader = new SecretReader(() => Promise.resolve(new Secret(utf8(`v${++fetches}`))), 60_000, () => now);
  await rejects(reader.use(() => JSON.parse("unusable")));
  now = 1000;
  equal(await reader.use(text), "v2");
});

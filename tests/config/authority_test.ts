import { deepEqual, equal } from "node:assert/strict";
import { canonicalHost, parseAuthority } from "../../lib/config/authority.ts";
import { durationMs } from "../../lib/config/values.ts";
import { fc, holds, mutated } from "../support/properties.ts";

Deno.test("hosts and durations have one reading", () => {
  for (const spelling of ["0x7f.1", "2130706433", "127.1", "0177.0.0.1", "127.0.0.1."]) {
    equal(canonicalHost(spelling), "127.0.0.1");
  }
  deepEqual(parseAuthority("[0:0::1]:80"), { host: "::1", port: 80 });
  for (const bad of ["a@b:1", "a:0", "a:65536", "a", ":1", "a..b:1", "a/b:1", "%61:1", "::1:1", "a\\b:1"]) {
    equal(parseAuthority(bad), undefined, bad);
  }
  deepEqual(["1h30m", "250ms", "1.5s", "5"].map(durationMs), [5_400_000, 250, 1500, NaN]);
});

Deno.test("a canonical host is its own canonical form", async () => {
  await holds(
    fc.property(mutated(fc.oneof(fc.domain(), fc.ipV4Extended(), fc.ipV6()), [".", ":", "[", "]", "É"]), (text) => {
      const host = canonicalHost(text);
      if (host !== undefined) equal(canonicalHost(host), host);
    }),
  );
});

import { deepEqual, throws } from "node:assert/strict";
import { inspect } from "node:util";
import { utf8 } from "../../lib/base/bytes.ts";
import { Secret } from "../../lib/secrets/secret.ts";

Deno.test("a Secret prints as [redacted] by every route, and is zeroed on dispose", () => {
  const bytes = utf8("hunter2");
  const secret = new Secret(bytes);
  deepEqual(
    [`${secret}`, JSON.parse(JSON.stringify(secret)), Deno.inspect(secret), inspect(secret)],
    Array(4).fill("[redacted]"),
  );
  deepEqual(structuredClone(secret), {});
  secret[Symbol.dispose]();
  deepEqual(bytes, new Uint8Array(7));
  throws(() => secret.reveal());
});

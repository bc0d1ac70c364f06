import { equal, match } from "node:assert/strict";
import { fromLatin1, toLatin1, utf8 } from "../../lib/base/bytes.ts";
import { SecretPatterns } from "../../lib/redaction/secret_patterns.ts";
import { fc, holds } from "../support/properties.ts";

Deno.test("a secret of any length is found at any offset", async () => {
  await holds(fc.property(fc.integer({ min: 8, max: 600 }), fc.nat(700), (length, offset) => {
    const secret = Array.from({ length }, (_, i) => String.fromCharCode(97 + i * i % 23)).join("");
    equal(
      toLatin1(SecretPatterns.of(secret).mask(fromLatin1(`${"a".repeat(offset)}-${secret}-`))),
      `${"a".repeat(offset)}-${"*".repeat(length)}-`,
    );
  }));
});

Deno.test("percent- and JSON-escaped forms are masked, and short secrets are not", () => {
  const secret = 'p/a+s="w é<&';
  const json = JSON.stringify(secret).slice(1, -1);
  const forms = [
    encodeURIComponent(secret),
    encodeURIComponent(secret).toLowerCase(),
    encodeURI(secret),
    new URLSearchParams({ "": secret }).toString().slice(1),
    json,
    json.replace("/", "\\/").replace("é", "\\u00e9"),
    json.replace("<&", "\\u003c\\u0026"),
  ];
  const patterns = SecretPatterns.of(toLatin1(utf8(secret)));
  for (const form of forms) match(patterns.maskText(toLatin1(utf8(`[${form}]`))), /^\[\*+\]$/, form);
  equal(SecretPatterns.of("1234567"), undefined);
});

import { deepEqual, equal, ok } from "node:assert/strict";
import { utf8 } from "../../lib/base/bytes.ts";
import { PLACEHOLDER } from "../../lib/config/placeholder.ts";
import { keysIn, withoutKeys } from "../../lib/import/masks.ts";
import { fingerprintOf } from "../../lib/secrets/fingerprints.ts";
import { fc, holds } from "../support/properties.ts";

const printOf = (value) => fingerprintOf(utf8(value));
const HEX = "0123456789abcdef".repeat(3);

Deno.test("a key is masked in any format, and nothing around it changes", () => {
  for (
    const marked of [
      "PORT=3000\nexport STRIPE_KEY='«decoy»' # live\n",
      '# OLD_TOKEN="«decoy value»"\r\n',
      "//registry.example/:_authToken=«decoy»",
      "url = https://me:«ghp_decoy0decoy0decoy0decoy0»@example.com/a.git",
      "url = https://«decoy-decoy-decoy-decoy»@example.com/a.git",
      "DATABASE_URL=postgres://app:«p@ss»@db.example/app",
      `HTTPS_PROXY=http://app:«cordon_${HEX}»@127.0.0.1:6790`,
      "extraheader = AUTHORIZATION: basic «ZGVjb3k6ZGVjb3k1»",
      '{"env": {"SERVICE_TOKEN": "«decoy»", "MODE": "fast"}}',
      'args = ["--api-key", "«decoy-12345»", "--port", "8080"]',
      "machine example.com login me password «decoy-12345»",
      `LONG_TOKEN=«${HEX.repeat(20)}» next`,
      "secret_key_base: «decoydecoydecoy»",
      "Use «ghp_decoy0decoy0decoy0decoy0» for the API.",
      `KEY="-----BEGIN PRIVATE KEY-----\n«${HEX}\n${HEX}\n»-----END PRIVATE KEY-----"`,
    ]
  ) equal(withoutKeys(marked.replace(/[«»]/g, "")), marked.replace(/«[^]*»/, PLACEHOLDER));
});

Deno.test("settings that only speak of keys are kept", () => {
  for (
    const text of [
      'env_key = "OPENAI_API_KEY"\nkeymap = "vim"\nmodel_token_limit = 200_000_000_000\nmax_tokens = 4096',
      'export TOKEN="$(pass show api)"\nKEY=${OTHER}\nSECRET=op://vault/item/field\nAPI_KEY=your-key-here',
      '{"apiKeyHelper": "~/bin/print-the-key", "auth": {"key": ["a"]}}',
      "DATABASE_URL=postgres://app:app@localhost/app\nREDIS_URL=redis://:dev@127.0.0.1",
      "url = https://me:${TOKEN}@example.com\nurl = ssh://git@example.com/a.git",
      "Password: never ask for one. Use basic formatting, and bearer tokens.",
      `OPENAI_API_KEY=${PLACEHOLDER}`,
    ]
  ) deepEqual(keysIn(text, { fingerprints: [], byName: true }), [], text);
});

Deno.test("a short guarded password counts only where a password stands", () => {
  const fingerprints = [printOf("postgres")];
  const text = "PGUSER=postgres\nPGPASSWORD=postgres\nURL=postgres://postgres:postgres@localhost";
  deepEqual(keysIn(text, { fingerprints, byName: true }).map(({ guarded }) => guarded), [true, true]);
  equal(withoutKeys(text, fingerprints).match(/postgres/g).length, 3);
});

Deno.test("a guarded secret is found under any name, and masking twice changes nothing more", () => {
  const filler = fc.string({ unit: fc.constantFrom(..."ab=:\"' \n#/@é"), maxLength: 30 });
  holds(fc.property(fc.stringMatching(/^[!-~][ -~]{10,38}[!-~]$/), filler, filler, (secret, before, after) => {
    const text = `${before} ${secret} ${after}`;
    ok(keysIn(text, { fingerprints: [printOf(secret)], byName: false }).some(({ guarded }) => guarded));
    const masked = withoutKeys(text, [printOf(secret)]);
    ok(!masked.includes(secret));
    ok(!keysIn(masked, { fingerprints: [printOf(secret)], byName: true }).some(({ guarded }) => guarded));
  }));
});

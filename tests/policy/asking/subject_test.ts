import { deepEqual, equal, match, ok } from "node:assert/strict";
import { utf8 } from "../../../lib/base/bytes.ts";
import { requestSubject } from "../../../lib/policy/asking/subject.ts";
import { compilePolicy } from "../../../lib/policy/decide.ts";
import { noteFingerprint } from "../../../lib/secrets/fingerprints.ts";
import { fc, holds, textOf } from "../../support/properties.ts";

const policy = compilePolicy({ routes: [], egress: { unmatched: "allow", allow: [] }, tls: {} });
const subject = (names, details = [], target = "/") =>
  requestSubject(policy, {
    ...{ authority: { host: "a.test", port: 443 }, route: "api", method: "POST", target, details },
    operations: names.map((name) => ({ name })),
  });
const shown = (line) => subject(["a"], [line]).details[1];

Deno.test("what is shown holds nothing that drives a terminal or takes no room, and is bounded", () => {
  const pieces = [
    "a",
    '"',
    "\\",
    "\x1b[2J",
    "\x9b",
    "\r",
    "\n",
    "\u202e",
    "\u200b",
    "\u{e0041}",
    "\ud800",
    "é",
    "x".repeat(999),
  ];
  const lines = fc.array(textOf(pieces, 12), { minLength: 1, maxLength: 12 });
  holds(fc.property(lines, lines, (names, lines) => {
    const { operations, details, exact } = subject(names, lines);
    const text = [...operations, ...details].join(" ");
    ok(!/[\p{Cc}\p{Cf}\p{Cs}]/u.test(text) && text.length < 12_200);
    if (exact) deepEqual(operations, names);
  }));
  const many = subject(Array.from({ length: 1000 }, (_, n) => `push refs/tags/v${n}`));
  match(many.operations.at(-1), /and \d+ more, not shown/);
  equal(many.exact, false);
});

Deno.test("a secret that Cordon has read is masked wherever a cut falls", () => {
  const secret = "correct horse battery staple";
  noteFingerprint({ source: "file", path: "/subject_test" }, utf8(secret));
  for (const before of [0, 290, 1990]) {
    for (const quote of ["", '"']) ok(!shown(`${quote}${"x".repeat(before)}${secret}${quote}`).includes("correct"));
  }
  equal(subject([`DELETE /${secret}`]).exact, false);
});

Deno.test("other secrets are known by their names and shapes, and what a request does stays in view", () => {
  const hidden = [
    '{"password": "hunter2", "n": 1}',
    '{"text":"{\\"api_key\\":\\"hunter2\\"}"}',
    'mutation login(clientSecret: "hunter2")',
    "/a?access_token=hunter2&b=1",
    "/a?key=hunter2",
    "Authorization: Bearer hunter2",
    "postgres://app:hunter2@db.test/app",
    "note ghp_hunter2hunter2hunter2",
    "-----BEGIN RSA PRIVATE KEY-----\\nhunter2\\n",
  ];
  deepEqual(hidden.map(shown).filter((line) => line.includes("hunter2")), []);
  const kept = [
    '{"key":"users/1","max_tokens":5}',
    `${"a".repeat(40)} ${"0".repeat(40)} refs/heads/main`,
    "f(token: $t)",
  ];
  deepEqual(kept.map(shown), kept);
  match(
    shown(JSON.stringify({ body: "x".repeat(500_000), repo: "acme/app" })),
    /x…\(499702 more\)","repo":"acme\/app"/,
  );
});

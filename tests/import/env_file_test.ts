import { deepEqual, equal, match, ok, throws } from "node:assert/strict";
import { parseEnv, readEnvFile, withValues } from "../../lib/import/env_file.ts";
import { Findings } from "../../lib/import/findings.ts";
import { fc, holds, textOf } from "../support/properties.ts";
import { Sandbox } from "../support/sandbox.ts";

const find = (text) => new Findings(parseEnv(text), { folder: "/app", services: [], regions: [] });

Deno.test("a key is read in every dialect, and only its own characters are replaced", () => {
  const lines = [
    "K=@",
    "export K=@\r\n",
    "\texport\tK = @ \t# a comment's quote\r",
    'K="@"#c',
    "K='@';",
    "K=`@`",
    "K: @",
    "K\u00a0=\u00a0@\u00a0",
    "A=1\n\ufeffK=@",
    'A="unclosed\nK="@"',
    'A="one\\"\nK=inside\n"\nK=@',
    "# A='it\nK=@\n# is'",
    "[section]\nsource ./other\nBARE\nK=@",
    "K=first\nK=@\n#K=later",
  ];
  for (const line of lines) {
    const written = (value) => line.replaceAll("K", "OPENAI_API_KEY").replace("@", value);
    const { keys: [{ secret, holders }] } = find(written("sk-1_a"));
    equal(secret, "sk-1_a", line);
    equal(withValues(written("sk-1_a"), new Map(holders.map((holder) => [holder, "dummy"]))), written("dummy"));
  }
});

Deno.test("a value that programs read differently, or that is no key for its preset, stays with a reason", () => {
  const cases = [
    ["OPENAI_API_KEY=sk-a#b", /holds a #/],
    ["OPENAI_API_KEY=sk-$SUFFIX", /holds a \$/],
    ['OPENAI_API_KEY="$(pass show key)"', /holds a \$/],
    ["OPENAI_API_KEY=`pass show key`", /backticks/],
    ['OPENAI_API_KEY="sk-a\\n"', /backslash/],
    ["OPENAI_API_KEY=“sk-a”", /curly/],
    ['OPENAI_API_KEY="sk-a', /does not enclose/],
    ["OPENAI_API_KEY=sk-a; export OPENAI_API_KEY", /semicolon/],
    ["OPENAI_API_KEY='sk-a\nb'", /line break/],
    ["OPENAI_API_KEY=encrypted:BDqDBibm4wsY", /encrypted/],
    ["OPENAI_API_KEY=sk-a\nOPENAI_BASE_URL=https://openrouter.ai/api/v1", /OPENAI_BASE_URL names another server/],
    ["DD_API_KEY=abc\nDD_SITE=datadoghq.eu", /DD_SITE/],
    ["TWILIO_AUTH_TOKEN=abc", /needs TWILIO_ACCOUNT_SID/],
    ["AWS_ACCESS_KEY_ID=ASIA1\nAWS_SECRET_ACCESS_KEY=a\nAWS_SESSION_TOKEN=b", /temporary/],
    ["DATABASE_URL=postgres://u:${PASSWORD}@db.test/a", /holds a \$/],
    ["DATABASE_URL=postgres://u:p@db:5432/a", /container/],
    ["DATABASE_URL=postgres://u:p@a.test,b.test/a", /no single server/],
    ["REDIS_URL=redis://:p@cache.test", /No preset/],
  ];
  for (const [text, reason] of cases) {
    const findings = find(text);
    deepEqual([findings.keys, findings.databases], [[], []], text);
    match([...findings.left(new Map()).values()][0], reason);
  }
  equal(find("OPENAI_API_KEY='sk-$a#b'\nOPENAI_BASE_URL=https://api.openai.com/v1").keys[0].secret, "sk-$a#b");
});

Deno.test("settings, samples and references are neither moved nor called secret", () => {
  const findings = find(
    "OPENAI_API_KEY=sk-...\nGROQ_API_KEY=\nXAI_API_KEY=<key>\nGH_TOKEN=${OTHER}\nMAX_TOKENS=4096\nUSE_AUTH=true\n" +
      "NEXT_PUBLIC_KEY=abc\nKEY_FILE=./key.pem\nDATABASE_URL=postgres://u@db.test/a\nA_URL=postgres://u:[YOUR-PASSWORD]@db.test/a",
  );
  deepEqual([findings.keys, findings.databases, findings.left(new Map()).size], [[], [], 0]);
});

Deno.test("a file in a code page keeps its bytes, and one that mixes encodings is refused", async () => {
  await using box = new Sandbox();
  const bytes = Uint8Array.from("# caf\xe9\nA=b\nC=\xe9", (char) => char.charCodeAt(0));
  const { verbatim, encode, assignments } = readEnvFile(box.write("a", bytes));
  deepEqual([encode(verbatim), assignments.map(({ doubt }) => doubt)], [bytes, [undefined, "is not UTF-8 text"]]);
  throws(() => readEnvFile(box.write("b", "A=b\nC\0=\0d\0")), /not all UTF-8 or all UTF-16/);
});

Deno.test("in any text, values lie where they are said to, and replacing them moves no other", async () => {
  const pieces = ["A", "B=", "=", '"', "'", "`", "#", " ", "\n", "\r\n", "\r", "\\", "export ", ": ", "x", "$"];
  await holds(fc.property(textOf(pieces, 30), (text) => {
    const found = parseEnv(text);
    found.forEach(({ value, start, end, line }, i) => {
      equal(text.slice(start, end), value);
      equal(text.slice(0, start).split(/\r\n?|\n/).length, line);
      ok(start >= (found[i - 1]?.end ?? 0));
    });
    const plain = found.filter(({ value, doubt }) => !doubt && /^\w+$/.test(value));
    const again = parseEnv(withValues(text, new Map(plain.map((assignment) => [assignment, "dummy"]))));
    deepEqual(again.map(({ name }) => name), found.map(({ name }) => name));
  }));
});

import { deepEqual, equal, match, throws } from "node:assert/strict";
import { Unreadable } from "../../lib/operations/reading.ts";
import { compileGlob, compileGlobs } from "../../lib/policy/glob.ts";
import { deniedByRules } from "../../lib/policy/rule_refusal.ts";
import { judge } from "../../lib/policy/rules.ts";
import { parseConfig, serializeConfig } from "../../mod.ts";
import { fc, holds } from "../support/properties.ts";

const operation = (name) => ({ name, path: /^(?:\w+ )?[A-Za-z]+ (\/.*)/s.exec(name)?.[1] });
const verdictOn = (rules, ...names) => judge(rules, names.map(operation)).verdict;
const ROUTE = `listen = 6790
[[routes]]
name = "a"
match = { host = "a.example" }
auth = { type = "bearer", secret = { source = "env", name = "KEY" } }
`;

Deno.test("deny outranks ask, which outranks allow, and a request takes its strictest verdict", () => {
  const rules = { protocol: "git", allow: ["**"], ask: ["push refs/heads/m*"], deny: ["push refs/heads/main"] };
  equal(verdictOn(rules, "push refs/heads/work"), "allow");
  equal(verdictOn(rules, "push refs/heads/work", "push refs/heads/mine"), "ask");
  const { verdict, rulings } = judge(rules, ["fetch", "push refs/heads/mine", "push refs/heads/main"].map(operation));
  equal(verdict, "deny");
  deepEqual(rulings.map(({ pattern }) => pattern), ["push refs/heads/main"]);
  equal(verdictOn({}), "allow");
  equal(verdictOn({}, "GET /"), "deny");
  equal(verdictOn({ default: "ask" }, "GET /"), "ask");
});

Deno.test("deny and ask fit a path however a server could read it", () => {
  const spellings = String
    .raw`/p/a/keys /P/a/KEYS /p/a/keys/ /p/a/%6beys /p/a/%256beys /p/a%2Fkeys //p//a/keys /p\a\keys
    /p/a/keys;x /p;x/a/keys /p/a/keys%3Fx /p/a/keys%00x /p/a/keys.json /p/a/keys%20 /p/a/key%C5%BF /p/a/%u006beys
    /p/a%2Fb/keys /p/a%2Fb/keys;x /p/a%2Fb//keys /p/a;b%2Fc/keys/`.split(/\s+/);
  for (const verdict of ["deny", "ask"]) {
    const rules = { [verdict]: ["POST /p/*/keys"], default: "allow" };
    for (const path of spellings) equal(verdictOn(rules, `POST ${path}`), verdict, path);
    equal(verdictOn(rules, "post /p/a/keys"), verdict);
    for (const name of ["GET /p/a/keys", "POST /p/a/keystore", "POST /p/a/b/keys"]) {
      equal(verdictOn(rules, name), "allow", name);
    }
  }
  equal(verdictOn({ deny: ["GET /é/**"], default: "allow" }, "GET /%C3%89"), "deny");
});

Deno.test("allow must fit every reading of a path, in its own letter case", () => {
  const rules = { allow: ["GET /files/*", "GET /projects/acme%2Fapp/**", "GET /é"] };
  for (const path of ["/files/a", "/files/a%20b", "/%66iles/a", "/projects/acme%2fapp/issues", "/%C3%A9"]) {
    equal(verdictOn(rules, `GET ${path}`), "allow", path);
  }
  for (const path of ["/files/a%2Fb", "/files/a%252Fb", "/files/a\\b", "/FILES/a", "/projects/acme/app/issues"]) {
    equal(verdictOn(rules, `GET ${path}`), "deny", path);
  }
});

Deno.test("a path with dot segments, or with very many readings, is unreadable whatever the default", () => {
  for (const path of ["/a/../b", "/a/%2e%2e/b", "/a/..;/b", "/a;b//c\\d%252Fe%3Bf/g%3Fh"]) {
    throws(() => verdictOn({ default: "allow" }, `GET ${path}`), Unreadable, path);
  }
});

Deno.test("always settles a question on exactly that operation, and never lifts a denial", () => {
  const rules = { ask: ["PUT /**"], deny: ["PUT /b"], always: ["PUT /a/*", "PUT /b", "GET /c"] };
  equal(verdictOn(rules, "PUT /a/*"), "allow");
  equal(verdictOn(rules, "PUT /a/b"), "ask");
  equal(verdictOn(rules, "PUT /b"), "deny");
  equal(verdictOn(rules, "GET /c"), "deny");
  equal(verdictOn({ ...rules, default: "ask" }, "GET /c"), "allow");
});

Deno.test("a pattern that could fit no operation is a config error", () => {
  const load = (protocol, pattern) =>
    parseConfig(`${ROUTE}rules = { protocol = "${protocol}", deny = ["${pattern}"] }`);
  const cases = {
    http: [["**", "GET **", "* /a/*.json"], ["/admin", "delete /a", "GET /a?b", "GET a", "GET /a/../b", "fetch"]],
    git: [["fetch", "delete **", "* refs/tags/v*", "push refs/**", "lfs *"], ["push main", "push *", "push refs/*"]],
    graphql: [["query *", "mutation delete*"], ["volumeDelete", "mutation a.b"]],
    mcp: [["tools/call a*", "resources/*"], ["tools/call", "delete_file"]],
    aws: [["* Describe*", "rds **", "s3 GET /b/**", "* GET **"], ["rds:DeleteDBInstance", "DeleteDBInstance"]],
  };
  for (const [protocol, [good, bad]] of Object.entries(cases)) {
    for (const pattern of good) deepEqual(load(protocol, pattern).routes[0].rules.deny, [pattern]);
    for (const pattern of bad) throws(() => load(protocol, pattern), /rules\.deny\[0\]: .* fits no/, pattern);
  }
  throws(() => load("http", "fetch"), /set protocol = "git"/);
});

Deno.test("a rate limit is one rate or a list, and is written back as it was", () => {
  for (const value of ['"60/m"', '["5/s", "1000/d"]']) {
    const config = parseConfig(`${ROUTE}rate_limit = ${value}`);
    deepEqual(config.routes[0].rate_limit, JSON.parse(value));
    deepEqual(parseConfig(serializeConfig(config)), config);
  }
  for (const value of ["60", '"0/m"', '"60/min"', '"1.5/s"', "[]"]) {
    throws(() => parseConfig(`${ROUTE}rate_limit = ${value}`), ({ message }) => !match(message, /rate_limit/));
  }
});

Deno.test("a name that is no path is not cut at a dot or a slash", () => {
  const rules = {
    protocol: "mcp",
    deny: ["tools/call a", "tools/call b/"],
    allow: ["tools/call c%2F*"],
    default: "ask",
  };
  const verdicts = ["a.read", "a/", "b", "c/d"].map((tool) => judge(rules, [{ name: `tools/call ${tool}` }]).verdict);
  deepEqual(verdicts, ["ask", "ask", "ask", "ask"]);
  equal(verdictOn({ deny: ["GET /v1"], default: "allow" }, "GET /v1.2/a"), "allow");
  equal(verdictOn({ deny: ["GET /keys/**"], default: "allow" }, "GET /keys.json"), "deny");
  equal(verdictOn({ protocol: "aws", allow: ["s3 GET /b/a%20b"] }, "s3 GET /b/a%20b"), "allow");
});

Deno.test("a refusal is short and inert, and lists the allowed patterns that are nearest", () => {
  const allow = [...Array.from({ length: 20 }, (_, index) => `GET /${index}`), "PUT /a/b"];
  const names = [`PUT /a/\x1b${"x".repeat(1000)}`, "PUT /b"];
  const { rulings } = judge({ allow }, names.map(operation));
  const { message, fix } = deniedByRules({ name: "r", rules: { allow } }, rulings, ({ name }) => name);
  match(message, /^route r does not allow PUT \/a\/\\u001bx{1,300} \(and 1 more\)$/);
  match(fix, /^Allowed: PUT \/a\/b, GET .* and 9 more\. Only/);
  match(deniedByRules({ name: "r", rules: {} }, rulings, ({ name }) => name).fix, /^No rule allows anything/);
});

Deno.test("patterns fit together exactly what they fit one by one", async () => {
  const textOf = (...parts) => fc.array(fc.constantFrom(...parts), { maxLength: 4 }).map((parts) => parts.join(""));
  const patterns = fc.array(textOf("a", "/", "*", "*", "**", ".", "|", "\\", "(", "😀"), { maxLength: 3 });
  const texts = fc.array(textOf("a", "b", "/", ".", "|", "\\", "\n", "😀"), { minLength: 10 });
  await holds(fc.property(patterns, texts, (patterns, texts) => {
    const oneByOne = (text) => patterns.some((pattern) => compileGlob(pattern)(text));
    deepEqual(texts.map(compileGlobs(patterns)), texts.map(oneByOne));
  }));
});

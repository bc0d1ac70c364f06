import { deepEqual, equal, match, notEqual } from "node:assert/strict";
import { validateConfig } from "../../lib/config/validate.ts";
import { parseField } from "../../lib/http/head.ts";
import { compilePolicy, decide } from "../../lib/policy/decide.ts";
import { fc, holds } from "../support/properties.ts";

/** Gives a function from a request to its route's name, or else to its action. */
function decider(matches, egress = {}) {
  const auth = { type: "bearer", secret: { source: "env", name: "K" } };
  const routes = Object.entries(matches).map(([name, match]) => ({ name, match: { host: "a.test", ...match }, auth }));
  const policy = compilePolicy(validateConfig({ listen: 1, routes, egress }, "/cordon.toml"));
  return (target, { method = "GET", host = "a.test", port = 443, lines = [], tokenStatus = "open" } = {}) => {
    const what = { method, target, fields: lines.map(parseField), secure: true };
    const decision = decide(policy, { authority: { host, port }, tokenStatus, what });
    return decision.route?.name ?? decision.code ?? decision.action;
  };
}

Deno.test("the first route that fits wins, and a routed host that fits none is refused", () => {
  const ask = decider({
    read: { methods: ["GET"], paths: ["/repos/*/issues", "/docs/**"] },
    write: { methods: ["POST"] },
  });
  deepEqual(
    ["/repos/x/issues?a=/../", "/docs/", "/docs/a/b", "/%64ocs/a"].map((path) => ask(path)),
    Array(4).fill("read"),
  );
  deepEqual(["/repos/x/y/issues", "/docs", "/docsx/a", "/DOCS/a"].map((path) => ask(path)), Array(4).fill("denied"));
  deepEqual(["POST", "DELETE", "TRACE", "trace"].map((method) => ask("/docs/a", { method })), [
    "write",
    "denied",
    "method_not_allowed",
    "method_not_allowed",
  ]);
});

Deno.test("a wildcard covers exactly one label, and keeps its place in the order", () => {
  const ask = decider({ wild: { host: "*.b.test" }, exact: { host: "x.b.test" }, ported: { port: 8443 } });
  deepEqual(["x.b.test", "y.b.test", "b.test", "x.y.b.test", "xb.test"].map((host) => ask("/", { host })), [
    "wild",
    "wild",
    "forward",
    "forward",
    "forward",
  ]);
  deepEqual([8443, 443].map((port) => ask("/", { port })), ["ported", "forward"]);
});

Deno.test("overrides are refused only where they could beat a limit", () => {
  const [open, limited] = [decider({ r: {} }), decider({ r: { methods: ["GET"], paths: ["/**"] } })];
  for (
    const name of [
      "X-HTTP-Method-Override",
      "x-http-method",
      "X-Method-Override",
      "X_HTTP_METHOD_OVERRIDE",
      "X-Original-URL",
    ]
  ) {
    deepEqual([open, limited].map((ask) => ask("/", { lines: [`${name}: DELETE`] })), ["r", "denied"], name);
  }
  deepEqual([open, limited].map((ask) => ask("/?a=1&%5Fmethod=DELETE")), ["r", "denied"]);
  deepEqual([open, limited].map((ask) => ask("/a/../b")), ["r", "denied"]);
  equal(limited("/.well-known/a..b/..c?payment_method=card"), "r");
});

Deno.test("deny mode lets through only routed and allowed hosts", () => {
  const ask = decider({ r: {} }, { unmatched: "deny", allow: ["*.cdn.test", "pkg.test"] });
  deepEqual(["a.test", "x.cdn.test", "pkg.test", "cdn.test", "evil.test"].map((host) => ask("/", { host })), [
    "r",
    "forward",
    "forward",
    "denied",
    "denied",
  ]);
});

Deno.test("only routed hosts need a token, but a wrong one is always refused", () => {
  const ask = decider({ r: {} });
  const outcomes = ["missing", "wrong", { name: "t" }].map((tokenStatus) =>
    ["a.test", "b.test"].map((host) => ask("/", { host, tokenStatus }))
  );
  deepEqual(outcomes, [["token_required", "forward"], ["token_required", "token_required"], ["r", "forward"]]);
});

const DOTS = [".", "%2e", "%2E", "%252e", "%25%32%65", "%u002e", "%c0%ae", "%e0%80%ae", "%ef%bc%8e", "\xef\xbc\x8e"];
const SLASHES = ["/", "%2f", "%2F", "%252f", "\\", "%5c", "%255C", "%c0%af", "%c1%9c", "%ef%bc%8f", "//"];

Deno.test("no encoding of a dot segment escapes a path rule", async () => {
  const ask = decider({ r: { paths: ["/public/**"] } });
  const [dot, slash] = [fc.constantFrom(...DOTS), fc.constantFrom(...SLASHES)];
  const padding = fc.constantFrom("", ";x", "%3b", "%20", "%00", "%09");
  await holds(
    fc.property(
      fc.tuple(slash, dot, dot, padding, slash),
      (parts) => equal(ask(`/public/a${parts.join("")}admin`), "denied"),
    ),
    2000,
  );
});

Deno.test("no encoding of a path slips past its rule to a later, stronger route", async () => {
  const ask = decider({ weak: { paths: ["/admin/users/*"] }, strong: {} });
  const spelling = (char) => {
    const hex = char.charCodeAt(0).toString(16);
    return char === "/"
      ? fc.constantFrom(...SLASHES, ";x/")
      : fc.constantFrom(char, `%${hex}`, `%25${hex}`, `%u00${hex}`);
  };
  await holds(
    fc.property(
      fc.tuple(...[..."admin/users/x"].map(spelling)),
      (parts) => notEqual(ask(`/${parts.join("")}`), "strong"),
    ),
    1000,
  );
});

Deno.test("an encoded slash passes only where both readings of it fit", () => {
  const ask = decider({ r: { paths: ["/projects/a%2Fb/**", "/all/**", "/one/*", "/café"] } });
  deepEqual(["/projects/a%2fb/x", "/all/a%2Fb", "/caf%C3%A9", "/one/a%2Fb"].map((path) => ask(path)), [
    "r",
    "r",
    "r",
    "denied",
  ]);
});

Deno.test("what fits no route is forwarded only if a route of the host says so, and none says otherwise", () => {
  const actionsUnder = (...said) => {
    const auth = { type: "bearer", secret: { source: "env", name: "K" } };
    const routes = said.map((otherwise, i) => ({
      name: `r${i}`,
      otherwise,
      match: { host: "a.test", paths: ["/a"] },
      auth,
    }));
    const policy = compilePolicy(validateConfig({ listen: 1, routes }, "/cordon.toml"));
    const request = (target) => ({ method: "GET", target, fields: [], secure: true });
    return [request("/b"), "other protocol", request("/b/../a")].map((what) =>
      decide(policy, { authority: { host: "a.test", port: 443 }, tokenStatus: "open", what }).action
    ).join();
  };
  deepEqual([actionsUnder(undefined), actionsUnder(undefined, "forward"), actionsUnder("deny", "forward")], [
    "deny,deny,deny",
    "forward,forward,deny",
    "deny,deny,deny",
  ]);
});

Deno.test("a path that names an npm scope fits npm's spelling of it, and no other encoded slash", () => {
  const ask = decider({ scope: { paths: ["/@acme/**", "/-/package/@acme/*/dist-tags", "/projects/acme/**"] } });
  const fitting = ["/@acme%2fkit", "/%40acme%2Fkit/1.0.0", "/@acme/kit/-/kit.tgz", "/-/package/@acme%2fkit/dist-tags"];
  const others = ["/@other%2fkit", "/@acme%2f..%2fkit", "/@acme%252fkit", "/@acmex%2fkit", "/projects/acme%2fapp"];
  deepEqual([...fitting, ...others].filter((path) => ask(path) === "scope"), fitting);
});

Deno.test("the advice for an encoded slash can be followed without changing the client", () => {
  const decision = (path) => {
    const auth = { type: "bearer", secret: { source: "env", name: "K" } };
    const routes = [{ name: "r", match: { host: "a.test", paths: [path] }, auth }];
    const what = { method: "GET", target: "/projects/acme%2fapp", fields: [], secure: true };
    const policy = compilePolicy(validateConfig({ listen: 1, routes }, "/cordon.toml"));
    return decide(policy, { authority: { host: "a.test", port: 443 }, tokenStatus: "open", what });
  };
  match(decision("/projects/acme/*").fix, /write it as %2F in the route's paths/);
  equal(decision("/projects/acme%2F*").action, "inject");
});

Deno.test('under otherwise = "read", only reads go on, and without the credential that the client sent', () => {
  const auth = { type: "header", header_name: "X-Key", secret: { source: "env", name: "K" } };
  const routes = ["forward", "read"].map((otherwise) => ({
    ...{ name: otherwise, otherwise, auth },
    match: { host: "a.test", paths: ["/a"] },
  }));
  const policy = compilePolicy(validateConfig({ listen: 1, routes }, "/cordon.toml"));
  const withheld = (line) => {
    const [method, target, ...lines] = line.split(" ");
    const what = { method, target, fields: lines.map(parseField), secure: true };
    const decision = decide(policy, { authority: { host: "a.test", port: 443 }, tokenStatus: "open", what });
    return decision.action === "forward" ? [...new Set(decision.withheld)].join() : decision.action;
  };
  for (const line of ["GET /b", "HEAD /b", "POST /b.git/git-upload-pack"]) {
    equal(withheld(line), "authorization,cookie,x-key");
  }
  const writes = [
    "POST /b",
    "POST /b?/git-upload-pack",
    "GET /b/info/refs?service=git-receive-pack",
    "GET /b X-HTTP-Method:PUT",
  ];
  for (const line of writes) equal(withheld(line), "deny", line);
});

import { deepEqual, equal, match, notEqual } from "node:assert/strict";
import { validateConfig } from "../lib/config/validate.ts";
import { parseField } from "../lib/http/head.ts";
import { AddressGuard } from "../lib/net/address_guard.ts";
import { query } from "../lib/proxy/auth/query.ts";
import { compilePolicy, decide } from "../lib/proxy/decide.ts";
import { matchPath, readPath, readPattern } from "../lib/proxy/path_rule.ts";
import { fc, holds, textOf } from "./support/properties.ts";

/** Gives a function from a request to its route's name, or else to its action. */
function decider(matches, egress = {}) {
  const auth = { type: "bearer", secret: { source: "env", name: "K" } };
  const routes = Object.entries(matches).map(([name, match]) => ({ name, match: { host: "a.test", ...match }, auth }));
  const policy = compilePolicy(validateConfig({ listen: 1, routes, egress }, "/cordon.toml"));
  return (target, { method = "GET", host = "a.test", port = 443, lines = [], standing = "open" } = {}) => {
    const what = { method, target, fields: lines.map(parseField), secure: true };
    const decision = decide(policy, { authority: { host, port }, standing, what });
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
  const outcomes = ["missing", "wrong", { name: "t" }].map((standing) =>
    ["a.test", "b.test"].map((host) => ask("/", { host, standing }))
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

Deno.test("the glob matcher agrees with a regular expression", async () => {
  await holds(
    fc.property(
      textOf(["a", "b", "/a", "*b", "**a", "/*/b"], 5),
      fc.constantFrom("", "*", "**"),
      textOf(["a", "b", "/a", "/b"]),
      (start, end, rest) => {
        const source = `/a${start}${end}`.replace(/\*\*|\*/g, (star) => star === "*" ? "[^/]*" : ".*");
        equal(
          matchPath([readPattern(`/a${start}${end}`)], readPath(`/a${rest}`)),
          new RegExp(`^${source}$`).test(`/a${rest}`),
        );
      },
    ),
    2000,
  );
});

Deno.test("query auth replaces every spelling of its parameter, and nothing else", () => {
  const { retarget } = query({ param: "api key" }, "s&t");
  equal(retarget("/p"), "/p?api%20key=s%26t");
  equal(retarget("/p?"), "/p?api%20key=s%26t");
  equal(
    retarget("/p%2f?a=%7e&api+key=1&&b&%61pi%20key&API+KEY=3&api+keys=4"),
    "/p%2f?a=%7e&api%20key=s%26t&&b&api+keys=4",
  );
});

const judge = (guard, ip, reach = "public", host = "x.test", port = 443) => guard.objection({ host, port }, ip, reach);

Deno.test("the guard refuses internal addresses in any form, and no others", () => {
  const guard = new AddressGuard([], new Set());
  const internal =
    "0.0.0.0 10.0.0.1 100.64.0.0 100.127.255.255 127.9.9.9 169.254.169.254 172.16.0.0 172.31.255.255 192.168.1.1 224.0.0.1 255.255.255.255";
  const external =
    "1.1.1.1 9.255.255.255 100.63.255.255 100.128.0.0 172.15.255.255 172.32.0.0 198.18.0.1 223.255.255.255";
  const forms = (ip) => {
    const [a, b, c, d] = ip.split(".").map(Number);
    const groups = (mask) => [a << 8 | b, c << 8 | d].map((group) => (group ^ mask).toString(16)).join(":");
    return [
      ip,
      `::ffff:${ip}`,
      `::${groups(0)}`,
      `64:ff9b::${groups(0)}`,
      `2002:${groups(0)}::1`,
      `2001:0:1::${groups(0xffff)}`,
    ];
  };
  for (
    const ip of [
      ...internal.split(" ").flatMap(forms),
      "::",
      "::1",
      "fe80::1",
      "fe80::1%eth0",
      "fd00:ec2::254",
      "ff02::1",
    ]
  ) {
    equal(judge(guard, ip), "private_address", ip);
  }
  for (const ip of [...external.split(" ").flatMap(forms), "2606:4700::1111"]) equal(judge(guard, ip), undefined, ip);
});

Deno.test("allow_private exempts names and ranges, but never Cordon's own ports", () => {
  const guard = new AddressGuard(["nas.lan", "*.corp.test", "10.1.0.0/16", "127.0.0.1"], new Set([6790]));
  equal(judge(guard, "192.168.0.2", "public", "nas.lan"), undefined);
  equal(judge(guard, "192.168.0.2", "public", "a.corp.test"), undefined);
  deepEqual(["10.1.2.3", "::ffff:10.1.2.3", "127.0.0.1", "10.2.0.1"].map((ip) => judge(guard, ip)), [
    undefined,
    undefined,
    undefined,
    "private_address",
  ]);
  for (const ip of ["127.0.0.1", "::1", "0.0.0.0", "::ffff:127.0.0.1"]) {
    equal(judge(guard, ip, "any", "nas.lan", 6790), "own_port");
  }
});

Deno.test("a credential goes in cleartext only to a private address, unless the route allows it", () => {
  const reachWith = (allow_http) => {
    const route = {
      name: "r",
      allow_http,
      match: { host: "a.test" },
      auth: { type: "bearer", secret: { source: "env", name: "K" } },
    };
    const policy = compilePolicy(validateConfig({ listen: 1, routes: [route] }, "/cordon.toml"));
    const what = { method: "GET", target: "/", fields: [], secure: false };
    return decide(policy, { authority: { host: "a.test", port: 80 }, standing: "open", what }).reach;
  };
  const guard = new AddressGuard([], new Set());
  match(judge(guard, "203.0.113.7", reachWith(false)), /public_cleartext/);
  equal(judge(guard, "10.0.0.1", reachWith(false)), undefined);
  equal(judge(guard, "203.0.113.7", reachWith(true)), undefined);
});

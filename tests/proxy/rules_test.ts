// Rules and rate limits at the gate, over both versions of HTTP.

import { deepEqual, equal, match, ok, rejects } from "node:assert/strict";
import { MAX_BODY } from "../../lib/operations/body.ts";
import { RequestRecord } from "../../lib/proxy/request_record.ts";
import { enforce } from "../../lib/proxy/rules.ts";
import { FramePeer } from "../support/http2.ts";
import { eventually } from "../support/programs.ts";
import { auditOf, errorOf, KEY, Rig } from "../support/proxy.ts";
import { awsFields, pushCommands, rulesRig, VERSIONS } from "../support/rules.ts";

const JSON_BODY = { "content-type": "application/json" };
const FORM = { "content-type": "application/x-www-form-urlencoded" };
const MCP = { ...JSON_BODY, accept: "application/json, text/event-stream" };
const call = (name) => JSON.stringify({ jsonrpc: "2.0", id: 7, method: "tools/call", params: { name } });
const under = (name, rules) => ({ name, match: { paths: [`/${name}/**`] }, rules: { protocol: name, ...rules } });

const ROUTES = [
  under("http", { allow: ["GET /http/**", "POST /http/notes"], ask: ["PUT **"], deny: ["* /http/keys/**"] }),
  under("git", { allow: ["fetch", "push refs/heads/agent/**"], ask: ["push refs/tags/*"] }),
  under("graphql", { allow: ["query *"], ask: ["mutation merge"] }),
  under("mcp", { deny: ["tools/call drop"], ask: ["tools/call send"], default: "allow" }),
  { name: "aws", rules: { protocol: "aws", allow: ["* Describe*"], ask: ["rds Stop*"] } },
];
const REQUESTS = {
  http: (target, method) => ({ target: `/http/${target}`, method, fields: FORM, body: "text=a%20b" }),
  git: (ref) => ({ target: "/git/a/git-receive-pack", body: `${pushCommands(ref)}PACK\0\xff` }),
  graphql: (query) => ({ target: "/graphql/", fields: JSON_BODY, body: ` ${JSON.stringify({ query })}\n` }),
  mcp: (name) => ({ target: "/mcp/", fields: MCP, body: call(name) }),
  aws: (action) => ({ fields: { ...FORM, ...awsFields("rds") }, body: `Action=${action}&Version=2014-10-31` }),
};

for (const version of VERSIONS) {
  Deno.test(`HTTP/${version}: what rules allow passes byte for byte, and the rest is refused in the client's terms`, async () => {
    await using rig = await rulesRig(ROUTES, undefined, { audit: { path: "audit.jsonl" } });
    const { http, git, graphql, mcp, aws } = REQUESTS;
    const allowed = [http("notes"), git("refs/heads/agent/a"), graphql("{ a }"), mcp("read"), aws("DescribeEvents")];
    for (const request of allowed) {
      equal((await rig.send(version, request)).body, "ok");
      const { body, headers } = rig.requests.at(-1);
      deepEqual([body, headers.get("authorization")], [request.body, `Bearer ${KEY}`]);
    }

    const refusals = async (requests) => await Array.fromAsync(requests, (request) => rig.send(version, request));
    const messages = ([http, git, graphql, mcp, aws]) => [
      errorOf(http).message,
      /^000eunpack ok\n[0-9a-f]{4}ng refs\/\S+ (.*)\n0000$/.exec(git.body)[1],
      JSON.parse(graphql.body).errors[0].message,
      JSON.parse(mcp.body).id === 7 && errorOf(mcp).message,
      /<Code>CordonDenied<\/Code><Message>(.*)</.exec(aws.body)[1],
    ];
    const denied = await refusals([
      http("keys"),
      git("refs/heads/main"),
      graphql("mutation { wipe }"),
      mcp("drop"),
      aws("DeleteDBInstance"),
    ]);
    deepEqual(denied.map(({ status }) => status), [403, 200, 403, 200, 403]);
    const expected = [
      /not allow POST \/http\/keys, by the rule deny "\* \/http\/keys\/\*\*"\. Allowed unless denied: GET \/http\/\*\*/,
      /not allow push refs\/heads\/main\. Allowed: fetch, push refs\/heads\/agent\/\*\*\. With the user's permission: push/,
      /not allow mutation wipe\. Allowed: query \*/,
      /not allow tools\/call drop.* whatever no rule names/,
      /not allow rds DeleteDBInstance\. Allowed: \* Describe\*/,
    ];
    messages(denied).forEach((message, index) => match(message, expected[index]));

    const asked = [http("a", "PUT"), git("refs/tags/v1"), graphql("mutation { merge }"), mcp("send"), aws("StopDB")];
    for (const message of messages(await refusals(asked))) match(message, /needs the user's permission.*cordon allow/);
    equal(rig.requests.length, allowed.length);

    await eventually(() => rig.exists("audit.jsonl") && rig.read("audit.jsonl").includes("StopDB"));
    const records = auditOf(rig).filter(({ kind, route }) => kind === "request" && route === "git");
    deepEqual(records.map(({ decision, operations }) => [decision, operations]), [
      ["inject", ["push refs/heads/agent/a"]],
      ["deny", ["push refs/heads/main"]],
      ["deny", ["push refs/tags/v1"]],
    ]);
  });

  Deno.test(`HTTP/${version}: what cannot be read for certain is refused whatever the default, before the secret is read`, async () => {
    const open = (protocol) => under(protocol, { default: "allow" });
    await using rig = await rulesRig(["git", "graphql", "mcp", "aws", "http"].map(open));
    Deno.removeSync(rig.path("key"));
    const requests = [
      { method: "GET", target: "/git/a/settings" },
      { target: "/graphql/", fields: JSON_BODY, body: '{"query":"{a}","query":"mutation{b}"}' },
      { target: "/mcp/", fields: MCP, body: '{"method":"ping","Method":"tools/call"}' },
      { target: "/aws/", fields: { ...FORM, ...awsFields("rds") }, body: "Action=DescribeA&Action=DeleteB" },
      { target: "/http/", fields: { "x-http-method-override": "GET, DELETE" } },
    ];
    for (const request of requests) {
      const { status, body } = await rig.send(version, request);
      equal(status, 403);
      match(body, /cannot judge this request/);
    }
    equal((await rig.send(version, { method: "GET", target: "/http/" })).status, 503);
    equal(rig.requests.length, 0);
  });

  Deno.test(`HTTP/${version}: a body is read up to its limit and refused past it, with or without a length`, async () => {
    await using rig = await rulesRig([{ rules: { protocol: "graphql", allow: ["query *"] } }]);
    const padded = (size, query) => `{"pad":"${"x".repeat(size - query.length - 21)}","query":"${query}"}`;
    const post = (body, fields = {}) => rig.send(version, { fields: { ...JSON_BODY, ...fields }, body });
    const largest = padded(MAX_BODY, "{a}");
    equal(largest.length, MAX_BODY);
    equal((await post(largest)).status, 200);
    ok(rig.requests[0].body === largest);
    equal((await post(padded(1 << 20, "mutation{a}"))).status, 403);
    const stated = await post("{", { "content-length": MAX_BODY + 1 });
    equal(stated.status, 413);
    match(JSON.parse(stated.body).errors[0].message, /over 16 MiB/);
    equal((await post(`${largest} `, version === "2" ? {} : { "transfer-encoding": "chunked" })).status, 413);
    equal(rig.requests.length, 1);
  });

  Deno.test(`HTTP/${version}: over its rate limit a route answers 429, also after a reload`, async () => {
    const routes = (limit) => [
      { ...under("mcp", { allow: ["tools/call read"] }), rate_limit: ["100/s", limit] },
      { name: "plain", rate_limit: "1/d" },
    ];
    await using rig = await rulesRig(routes("2/h"));
    const statusOf = async (request) => (await rig.send(version, request)).status;
    await rig.send(version, REQUESTS.mcp("refused, so not counted"));
    deepEqual([await statusOf(REQUESTS.mcp("read")), await statusOf(REQUESTS.mcp("read"))], [200, 200]);
    const over = await rig.send(version, REQUESTS.mcp("read"));
    equal(over.status, 429);
    ok(over.header("retry-after") > 3000 && over.header("retry-after") <= 3600);
    match(errorOf(over).message, /route mcp is over its rate limit of 2\/h/);
    deepEqual([await statusOf({}), await statusOf({})], [200, 429]);
    match((await rig.send(version, REQUESTS.aws("A"))).body, /<Code>ThrottlingException</);

    await rig.setRoutes(routes("3/h"));
    deepEqual([await statusOf(REQUESTS.mcp("read")), await statusOf(REQUESTS.mcp("read"))], [200, 429]);
    equal(await statusOf({}), 429);
    equal(rig.requests.length, 4);
  });
}

Deno.test("a push's commands reach the server before its pack has been sent", async () => {
  await using rig = await Rig.create();
  rig.api = rig.upstream(async (peer) => rig.requests.push(await peer.until("PACK")));
  rig.configure({ routes: [rig.route({ rules: { protocol: "git", allow: ["push **"] } })] });
  await rig.startWithLimits({});
  const head = "POST /a/git-receive-pack HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9999999999\r\n\r\n";
  await (await rig.tunnel()).send(`${head}${pushCommands("refs/heads/a")}PACK`);
  await eventually(() => rig.requests.length === 1);
});

Deno.test("a body that is still arriving holds up no other stream, and is judged by the rules at its end", async () => {
  const routes = (allow) => [{ rules: { protocol: "graphql", allow } }];
  await using rig = await rulesRig(routes(["query *"]));
  const client = await FramePeer.through(rig);
  const slow = client.request("/", { ":method": "POST", ...JSON_BODY, end: false });
  await client.upload(slow, '{"query":', false);
  equal((await client.ask("/?query=%7Ba%7D")).body, "ok");
  await rig.setRoutes(routes(["query b"]));
  await client.upload(slow, '"{a}"}');
  match((await client.reply()).body, /does not allow query a/);
  equal(rig.requests.length, 1);

  const opened = client.request("/", { ":method": "POST", ...JSON_BODY, end: false });
  equal((await client.ask("/?query=%7Bb%7D")).body, "ok");
  await rig.setRoutes(routes(["query *"]));
  await client.upload(opened, '{"query":"{a}"}');
  equal((await client.reply()).body, "ok");
});

Deno.test("a request that is decided again after a reload is neither counted nor asked about twice", async () => {
  const routes = [{ rules: { default: "ask" }, rate_limit: "2/h" }];
  await using rig = await rulesRig(routes);
  const context = rig.daemon;
  const origin = { authority: { host: "localhost", port: 443 }, secure: true };
  const request = { origin, method: "DELETE", target: "/a", fields: [], bodyLength: 0 };
  const newScope = () => ({ client: {}, context, record: new RequestRecord({}, context) });
  const decide = async (scope) => await enforce(scope, request, context.snapshot.config.routes[0]);
  const allowOnce = async () => {
    await rejects(decide(newScope()), /needs the user's permission/);
    context.questions.answer(context.questions.list()[0].id, "once");
  };

  const first = newScope();
  await allowOnce();
  ok(await decide(first));
  await rig.setRoutes(routes);
  ok(await decide(first));
  await allowOnce();
  ok(await decide(newScope()));
  // Nobody is asked about what the limit refuses.
  await rejects(decide(newScope()), /over its rate limit/);
  deepEqual(context.questions.list(), []);
});

Deno.test("a record holds no key from a path, and harmless operations do not push the refused one out", async () => {
  const auth = { type: "path", template: "/bot{secret}/" };
  const routes = [under("graphql", { allow: ["query *"] }), { name: "bot", auth, rules: {} }];
  await using rig = await rulesRig(routes, undefined, { audit: { path: "audit.jsonl" } });
  const { body } = await rig.send("1.1", { target: "/bot123456:own-key-of-the-client/send" });
  const fields = Array.from({ length: 2000 }, (_, index) => `field${index}`).join(" ");
  await rig.send("1.1", REQUESTS.graphql(`query A { ${fields} } mutation B { wipe }`));
  await eventually(() => rig.exists("audit.jsonl") && rig.read("audit.jsonl").includes("wipe"));
  equal(/own-key/.exec(body + rig.read("audit.jsonl")), null);
  const [bot, many] = auditOf(rig).filter(({ operations }) => operations);
  deepEqual(bot.operations, ["POST /bot***/send"]);
  equal(many.operations[0], "mutation wipe");
  ok(many.operations.length < 500);
  equal(many.operations.length + many.more_operations, 2001);
});

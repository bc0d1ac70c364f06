import { deepEqual, equal, ok, rejects } from "node:assert/strict";
import { fromLatin1, utf8 } from "../../lib/base/bytes.ts";
import { reader } from "../../lib/operations/mcp.ts";
import { fc, holds } from "../support/properties.ts";
import { proxyUrl, rulesRig, versionOf, VERSIONS } from "../support/rules.ts";
import { jsonOf, namesBy, readingOf, require } from "./support.ts";

const sdk = (path) => require(`@modelcontextprotocol/sdk/${path}.js`);
const names = namesBy(reader);
const POST = { "content-type": "application/json", accept: "application/json, text/event-stream" };
const post = (data, fields = {}) => ({ fields: { ...POST, ...fields }, body: utf8(JSON.stringify(data)) });
const call = (name, id = 1) => ({ jsonrpc: "2.0", id, method: "tools/call", params: { name, arguments: { a: 1 } } });

/** The SDK's own server, with no session, which notes each tool that it runs. */
async function serveMcp(request, ran) {
  const server = new (sdk("server/mcp").McpServer)({ name: "test", version: "1" });
  for (const name of ["read", "drop"]) server.registerTool(name, {}, () => (ran.push(name), { content: [] }));
  const { WebStandardStreamableHTTPServerTransport: Transport } = sdk("server/webStandardStreamableHttp");
  const transport = new Transport({ enableJsonResponse: true });
  await server.connect(transport);
  return await transport.handleRequest(request);
}

Deno.test("each call in a message or a batch is an operation, and set-up and listings are none", () => {
  const setUp = ["initialize", "notifications/initialized", "ping", "tools/list", "resources/templates/list"];
  deepEqual(names(post([...setUp.map((method) => ({ method })), { id: 1, result: {} }, { id: 2, error: {} }])), []);
  deepEqual(names({ method: "GET", fields: { accept: "text/event-stream" } }), []);
  deepEqual(names({ method: "DELETE", fields: { "mcp-session-id": "1" } }), []);
  const batch = [{ method: "ping" }, { ...call("a"), id: undefined }, { method: "resources/read", result: 1 }];
  deepEqual(names(post(batch)), ["tools/call a", "resources/read"]);
  deepEqual(names(post({ ...call("a"), method: "Tools/Call" })), ["Tools/Call a"]);
  deepEqual(names(post({ method: "prompts/get" }, { "mcp-name": "a" })), ["prompts/get"]);
  deepEqual(readingOf(reader, post(call("a"))).details(), ['a {"a":1}']);
});

Deno.test("a request that servers could read differently is refused", () => {
  const cases = {
    "a method in another case": post({ result: 1, Method: "tools/call" }),
    "params in another case": post({ ...call("a"), PARAMS: { name: "b" } }),
    "a name in another case": post({ ...call("a"), params: { name: "a", Name: "b" } }),
    "params by position": post({ ...call("a"), params: ["b"] }),
    "a name that is a list": post(call(["a"])),
    "a name that some would trim": post(call("drop ")),
    "a name that some would cut": post(call("drop\0")),
    "a name that some would fold": post(call("ｄrop")),
    "a method that some would resolve": post({ method: "notifications/../tools/call" }),
    "a batch in a batch": post([[call("a")]]),
    "neither a call nor a reply": post({ id: 1 }),
    "another method in a header": post(call("a"), { "mcp-method": "ping" }),
    "another tool in a header": post(call("a"), { "mcp-name": "b" }),
    "a call in the URL": { ...post({ method: "ping" }), target: "/?method=tools/call" },
    "a form": post(call("a"), { "content-type": "application/x-www-form-urlencoded" }),
    "a GET with a body": { ...post(call("a")), method: "GET" },
    "a PUT in a session": { method: "PUT", fields: { "mcp-session-id": "1" } },
    "a PUT of a message": { ...post({ method: "ping" }), method: "PUT" },
    "a GET of no stream": { method: "GET" },
    "a DELETE of no session": { method: "DELETE" },
    "a WebSocket": { method: "GET", fields: { ...POST, upgrade: "websocket" } },
  };
  for (const [name, request] of Object.entries(cases)) equal(names(request), undefined, name);
});

Deno.test("each request of a refused batch gets an error, in a 200 only for a client that reads one", () => {
  const refusalOf = (...request) => readingOf(reader, post(...request)).refusal({ message: "no" });
  const { ok: inOk, text } = refusalOf([call("a", "x"), { method: "ping", id: 0 }, { method: "notifications/a" }]);
  deepEqual([inOk, JSON.parse(text).map(({ id, error }) => [id, error.message])], [true, [["x", "no"], [0, "no"]]]);
  equal(refusalOf(call("a"), { accept: "*/*" }).ok, false);
});

Deno.test("the SDK's server runs no tool that the reader missed", async () => {
  const some = (...values) => fc.constantFrom(...values);
  const members = (keys, values) => fc.array(fc.tuple(keys, values), { minLength: 1, maxLength: 2, size: "xsmall" });
  const params = members(
    some("name", "name", "name", "Name", "n\\u0061me", "other"),
    some('"read"', '"drop"', '"dr\\u006fp"'),
  );
  const message = fc.tuple(
    fc.oneof(
      fc.constant([["method", '"tools/call"']]),
      members(some("method", "METHOD"), some('"tools\\/call"', '"ping"')),
    ),
    fc.oneof(params.map((pairs) => [["params", jsonOf(pairs)]]), members(some("params", "paramſ"), params.map(jsonOf))),
  );
  let compared = 0;
  await holds(
    fc.asyncProperty(fc.array(message, { minLength: 1, maxLength: 2 }), async (messages) => {
      const texts = messages.map((parts, id) => jsonOf([["jsonrpc", '"2.0"'], ["id", id], ...parts.flat()]));
      const body = texts.length === 1 ? texts[0] : `[${texts}]`;
      const found = names({ fields: POST, body: utf8(body) });
      if (!found) return;
      const ran = [];
      await serveMcp(new Request("http://localhost/", { method: "POST", headers: POST, body }), ran);
      deepEqual(ran.filter((name) => !found.includes(`tools/call ${name}`)), []);
      compared += ran.length;
    }),
    600,
  );
  ok(compared > 20, `${compared}`);
});

for (const version of VERSIONS) {
  Deno.test(`HTTP/${version}: the SDK's client connects, lists and calls, and shows a refusal as an MCP error`, async () => {
    const ran = [];
    const respond = ({ method, headers, body }) =>
      method === "POST"
        ? serveMcp(new Request("http://localhost/", { method, headers, body: fromLatin1(body) }), ran)
        : new Response(null, { status: 405 });
    await using rig = await rulesRig([{ rules: { protocol: "mcp", allow: ["tools/call read"] } }], respond);
    using http = Deno.createHttpClient({ proxy: { url: await proxyUrl(rig, version) }, caCerts: [rig.read(rig.ca)] });
    const client = new (sdk("client/index").Client)({ name: "test", version: "1" });
    const options = { fetch: (url, init) => fetch(url, { ...init, client: http }) };
    await client.connect(new (sdk("client/streamableHttp").StreamableHTTPClientTransport)(new URL(rig.url), options));
    equal((await client.listTools()).tools.length, 2);
    await rejects(client.callTool({ name: "drop" }), {
      name: "McpError",
      message: /Cordon: route api does not allow tools\/call drop\. Allowed: tools\/call read\./,
    });
    await client.callTool({ name: "read" });
    await client.close();
    deepEqual(ran, ["read"]);
    deepEqual([...new Set(rig.requests.map(versionOf))], [version]);
  });
}

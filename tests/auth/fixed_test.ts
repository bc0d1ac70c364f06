import { deepEqual, equal, match, ok } from "node:assert/strict";
import { Credential, CredentialSource } from "../../lib/auth/credential.ts";
import { toLatin1 } from "../../lib/base/bytes.ts";
import { PLACEHOLDER } from "../../lib/config/placeholder.ts";
import { SecretResolver } from "../../lib/secrets/resolver.ts";
import { loadConfig } from "../../mod.ts";
import { auditOf, errorOf, get, KEY, MASKED, reply, Rig } from "../support/proxy.ts";
import { FORM, JSON_TYPE, post } from "./support.ts";
import zlib from "node:zlib";

const SECOND = { source: "file", path: "second" };

/** A proxy whose upstream records each request, and echoes it. */
async function echoing(routes, files = {}) {
  const rig = await Rig.create();
  rig.api = rig.upstream(rig.answering(({ head, body }) => reply(head + body, `Location: ${head.split(" ")[1]}\r\n`)));
  for (const [name, content] of Object.entries(files)) rig.write(name, content);
  rig.configure({ routes: routes.map((route) => rig.route(route)), audit: { path: "audit.jsonl" } });
  rig.proxy = await rig.start("--log-level debug");
  return rig;
}

Deno.test("a bare key, a Basic user name and further credentials are each sent and masked", async () => {
  await using rig = await echoing([
    { name: "bare", match: { paths: ["/bare"] }, auth: { type: "header", header_name: "Authorization", scheme: "" } },
    { name: "user", match: { paths: ["/user"] }, auth: { type: "basic_user" } },
    { name: "word", match: { paths: ["/word"] }, auth: { type: "basic_user", password: "api:tökén" } },
    {
      auth: { type: "header", header_name: "DD-API-KEY" },
      extra_auth: [
        { type: "header", header_name: "DD-APPLICATION-KEY", secret: SECOND, placeholder_env: "DD_APP_KEY" },
        { type: "query", param: "app", secret: SECOND },
      ],
    },
  ], { second: "second-secret" });

  for (
    const [path, value] of [["/bare", KEY], ["/user", `Basic ${btoa(`${KEY}:`)}`], [
      "/word",
      `Basic ${btoa(`${KEY}:api:t\xc3\xb6k\xc3\xa9n`)}`,
    ]]
  ) {
    const { body } = await rig.ask(get(path, "Authorization: dummy\r\n"));
    equal(rig.requests.at(-1).header("authorization"), value);
    match(body, /Authorization: (Basic )?\*+\r\n/);
  }
  const { body } = await rig.ask(get("/x?a=1", "dd-application-key: dummy\r\nDD-Api-Key: dummy\r\n"));
  const sent = (key, second) => get(`/x?a=1&app=${second}`, `DD-API-KEY: ${key}\r\nDD-APPLICATION-KEY: ${second}\r\n`);
  equal(rig.requests.at(-1).head, sent(KEY, "second-secret"));
  equal(body, sent(MASKED, "*************"));
  equal((await rig.json("env")).DD_APP_KEY, PLACEHOLDER);

  Deno.removeSync(rig.path("second"));
  equal((await rig.ask(get("/x"))).status, 503);
  equal(rig.requests.length, 4);
  match((await rig.cordon("doctor")).stdout, /route api, extra_auth\[1\] \(file:.*second\)/);
});

Deno.test("kept secrets give one credential with no waiting, however many a route has", async () => {
  await using rig = await Rig.create();
  const extra_auth = [{ type: "query", param: "k", secret: { source: "file", path: "key" } }];
  rig.configure({ secrets: { cache_ttl: "1h" }, routes: [rig.route(), rig.route({ name: "two", extra_auth })] });
  const config = await loadConfig(rig.path("cordon.toml"));
  using secrets = new SecretResolver(config);
  for (const route of config.routes) {
    const source = new CredentialSource(route, { secrets });
    const first = await source.get();
    ok(first instanceof Credential);
    equal(source.get(), first);
  }
});

Deno.test("a key goes to its place in the path and no other, and is never written down", async () => {
  const real = "123456:real/key?#0123456789";
  const encoded = "123456:real%2Fkey%3F%230123456789";
  const secret = { source: "file", path: "bot" };
  await using rig = await echoing([{
    match: { methods: ["GET"] },
    auth: { type: "path", template: "/bot{secret}/", secret },
    extra_auth: [{ type: "path", template: "/file/{secret}.bin", secret }],
  }], { bot: real });

  const cases = [
    [
      `/bot${PLACEHOLDER}/say/${PLACEHOLDER}?q=/botx/`,
      `/bot${encoded}/say/${PLACEHOLDER}?q=/botx/`,
      `/bot${PLACEHOLDER}/say/${PLACEHOLDER}`,
    ],
    ["/file/x.bin?a", `/file/${encoded}.bin?a`, "/file/***.bin"],
    ["/file/x.txt", "/file/x.txt", "/file/x.txt"],
    ["/botx?/", "/botx?/", "/botx"],
    [`/bot${encoded}/getMe`, `/bot${encoded}/getMe`, "/bot***/getMe"],
    [`/botx/${encoded}`, `/bot${encoded}/${encoded}`, "/bot***/***"],
    [`//%62ot${encoded}/getMe`, `//%62ot${encoded}/getMe`, "//***/getMe"],
  ];
  for (const [target, sent] of cases) {
    const { head, body } = await rig.ask(get(target));
    equal(rig.requests.at(-1).head, get(sent));
    ok(!(head + body).includes("0123456789"), target);
  }
  match(errorOf(await rig.ask(get("/botx/%2e%2e/../echo"))).cause, /dot segments/);
  equal((await rig.ask(get(`/bot${encoded}/getMe`, "", "DELETE"))).status, 403);
  equal(rig.requests.length, cases.length);

  await rig.ok("stop");
  const paths = auditOf(rig).flatMap(({ path }) => path ?? []);
  deepEqual(paths, [...cases.map((row) => row[2]), "/bot***/%2e%2e/../echo", "/bot***/getMe"]);
  ok(!(rig.read("audit.jsonl") + rig.proxy.output).includes("0123456789"));
});

Deno.test("a key in the body changes one value, and a body that is in doubt never leaves", async (t) => {
  const secret = { source: "file", path: "odd" };
  await using rig = await echoing([
    { name: "form", match: { paths: ["/form"] }, auth: { type: "body", field: "token", secret } },
    { name: "json", match: { paths: ["/json"] }, auth: { type: "body", field: "/auth/key", secret } },
  ], { odd: 'real "key"&a=\\é' });

  await t.step("the value is escaped, and masked in the reply", async () => {
    for (
      const [path, type, text, value] of [
        ["/form", FORM, `text=${PLACEHOLDER}+%7e&token=@&z`, "real%20%22key%22%26a%3D%5C%C3%A9"],
        [
          "/json",
          'Content-Type: Application/vnd.api+JSON; charset="UTF-8"\r\n',
          `{ "key":"${PLACEHOLDER}\xc3\xa9", "n":1.10,\n"auth":{"key":"@"}}`,
          'real \\"key\\"&a=\\\\\\u00e9',
        ],
      ]
    ) {
      const { body } = await rig.ask(post(path, `${type}Content-MD5: old\r\n`, text.replace("@", PLACEHOLDER)));
      const expected = (value) => post(path, type, text.replace("@", () => value));
      equal(rig.requests.at(-1).head + rig.requests.at(-1).body, expected(value));
      equal(body, expected("*".repeat(value.length)));
    }
  });

  await t.step("chunks and 100-continue work, and a request without the field passes as it is", async () => {
    using peer = await rig.tunnel();
    await peer.send(get("/form", `${FORM}Expect: 100-continue\r\nTransfer-Encoding: chunked\r\n`, "POST"));
    match(await peer.head(), /^HTTP\/1.1 100/);
    await peer.ask("3\r\ntok\r\n4\r\nen=d\r\n0\r\n\r\n");
    match(rig.requests.at(-1).body, /^token=real%20/);
    for (const request of [get("/json"), post("/json", JSON_TYPE, '{"key":"d"}'), post("/form", "", "")]) {
      equal((await peer.ask(request)).body, request);
    }
    const whole = `token=d&a=${"x".repeat((1 << 20) - 10)}`;
    equal((await peer.ask(post("/form", FORM, whole))).status, 200);
  });

  await t.step("each fault is named", async () => {
    const good = '{"auth":{"key":"d"}}';
    const before = rig.requests.length;
    for (
      const [request, status, cause] of [
        [post("/json", JSON_TYPE, good.slice(0, -1)), 400, /not well-formed JSON/],
        [post("/json", JSON_TYPE, '{"auth":{"key":"d","k\\u0065y":"e"}}'), 400, /more than once/],
        [post("/form", FORM, "token=d&tok%65n=e"), 400, /more than once/],
        [post("/form", FORM, "token=d&a=%"), 400, /not a well-formed form/],
        [post("/json", `${JSON_TYPE}Content-Encoding: gzip\r\n`, toLatin1(zlib.gzipSync(good))), 400, /compressed/],
        [post("/json", FORM, '{"a":"&text=","auth":{"key":"d"}}'), 400, /not application\/json/],
        [post("/json", "", good), 400, /not application\/json/],
        [post("/form", "Content-Type: multipart/form-data; boundary=b\r\n", "&token=d"), 400, /not application\/x-www/],
        [post("/json", JSON_TYPE + FORM, good), 400, /more than one Content-Type/],
        [post("/json", "Content-Type: application/json; a=b, text/plain\r\n", good), 400, /more than one Content-Type/],
        ...["charset=utf-7", "charset=utf-8;CHARSET=ibm037", "charset*=utf-8''utf-16", "charset = shift_jis"].map((
          parameter,
        ) => [post("/json", `Content-Type: application/json; ${parameter}\r\n`, good), 400, /charset/]),
        [get("/json", `${JSON_TYPE}Content-Length: ${(1 << 20) + 1}\r\n`, "POST"), 413, /over the 1 MiB/],
      ]
    ) {
      const answer = await rig.ask(request);
      equal(answer.status, status, request);
      match(errorOf(answer).cause, cause);
    }
    equal(rig.requests.length, before);
  });
});

Deno.test("a secret that its place cannot carry is named at start", async () => {
  await using rig = await Rig.create();
  rig.write("key", "user:password");
  rig.configure({ routes: [rig.route({ auth: { type: "basic_user" } })] });
  match((await rig.cordon("start")).stderr, /route api .*holds a colon/);
});

Deno.test("keep_client_auth sees a client's own key in a path, and in the place of a further credential", async () => {
  await using rig = await echoing([{
    keep_client_auth: true,
    auth: { type: "path", template: "/bot{secret}/" },
    extra_auth: [{ type: "header", header_name: "X-App", secret: { source: "file", path: "key" } }],
  }]);
  for (const request of [get("/bot1:own/getMe"), get("/other", "X-App: own\r\n")]) {
    equal((await rig.ask(request)).body, request);
  }
  await rig.ask(get(`/bot1:${PLACEHOLDER}/getMe`));
  equal(rig.requests.at(-1).head, get(`/bot${KEY}/getMe`, `X-App: ${KEY}\r\n`));
});

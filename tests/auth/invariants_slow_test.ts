// The invariants, for each auth type over each protocol. tests/auth/aws has those of aws_sigv4.

import { deepEqual, equal, ok } from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import zlib from "node:zlib";
import { fromLatin1, toLatin1 } from "../../lib/base/bytes.ts";
import { fieldsOf, FramePeer, serveFrames } from "../support/http2.ts";
import { startKeyring } from "../support/keyring.ts";
import { freePort } from "../support/programs.ts";
import { reply, Rig } from "../support/proxy.ts";
import { FORM, JSON_TYPE, jsonReply, post, recording } from "./support.ts";

const MARK = "MARK7f3a9c";
const SECRET = `${MARK}/+= "tail`;

const ANSWERS = {
  echo: (text) => reply(text, `Location: ${text.split("\r\n").join(" ")}\r\n`, "302 Found"),
  gzip: (text) => reply(toLatin1(zlib.gzipSync(text)), "Content-Encoding: gzip\r\n"),
  garbage: (text) => text,
  chunk: (text) => `HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n${text}`,
  close: () => "",
};

const MINTING = ["client", "refresh", "account", "app"];

/** Starts a proxy with a route of each type, under /NAME/, whose secrets and tokens all hold the mark. */
async function startEveryType(rig) {
  const keyring = await startKeyring(rig);
  await keyring.store("cordon", "refresh", SECRET);
  rig.write(
    `${rig.bin}/secret-tool`,
    '#!/bin/sh\n{ echo "$@"; env; } >>"$HOME/children"\nexec /usr/bin/secret-tool "$@"\n',
    0o755,
  );
  const pem = generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({ type: "pkcs8", format: "pem" });
  rig.write("key", SECRET);
  rig.write("pem", pem);
  rig.write("account", JSON.stringify({ client_email: "sa@p.example", private_key: pem }));

  let mint = (_, count) =>
    jsonReply({ access_token: `${MARK}-a${count}`, token: `${MARK}-g${count}`, refresh_token: `${MARK}-r${count}` });
  const server = recording(rig, (request, count) => mint(request, count));
  const file = (path) => ({ source: "file", path });
  const oauth2 = { type: "oauth2", token_url: `${server.url}/token`, client_id: "abcde" };
  const auths = {
    bare: { type: "header", header_name: "Authorization", scheme: "" },
    basic: { type: "basic", username: "me" },
    user: { type: "basic_user" },
    path: { type: "path", template: "/path/{secret}" },
    form: { type: "body", field: "key" },
    json: { type: "body", field: "/key" },
    client: { ...oauth2, grant: "client_credentials" },
    refresh: {
      ...oauth2,
      grant: "refresh_token",
      secret: { source: "keyring", account: "refresh" },
      client_secret: file("key"),
    },
    account: { ...oauth2, grant: "jwt_bearer", client_id: undefined, scopes: ["s"], secret: file("account") },
    app: { type: "github_app", app_id: 1, installation_id: 2, api_url: server.url, secret: file("pem") },
  };
  const extra_auth = [{ type: "query", param: "key", secret: file("key") }];
  const routes = [
    ...Object.entries(auths).map(([name, auth]) => rig.route({ name, auth, match: { paths: [`/${name}/*`] } })),
    rig.route({
      name: "extra",
      match: { paths: ["/extra/*"] },
      auth: { type: "bearer", secret: file("other") },
      extra_auth,
    }),
  ];
  rig.write("other", "not-the-mark");
  rig.configure({ routes, audit: { path: "audit.jsonl" } });
  const proxy = await rig.start("--log-level debug");

  // Each user name before a Basic password here is a multiple of three bytes long, with its colon.
  const forms = [MARK, btoa(MARK).slice(0, 12), pem.split("\n")[5]];
  const marked = (text) => forms.some((form) => text.includes(form));
  const heard = [];
  const say = async (args) => heard.push(JSON.stringify(await rig.cordon(args)));
  return {
    names: routes.map(({ name }) => name),
    /** All that clients and the terminal are told. */
    heard,
    say,
    /** Has the token server refuse each request from now on, and echo it. */
    async breakMinting() {
      mint = ({ head, body }) => jsonReply({ error: MARK, error_description: head + body }, `400 ${MARK}`);
      await say("reload");
    },
    /** Checks that the API was sent `count` requests, each with its credential, and that nobody else has one. */
    async stopAndCheck(count) {
      await say("stop");
      await proxy.exited;
      equal(rig.requests.length, count);
      ok(rig.requests.every(marked));
      // Where a token is minted, the API is sent that and nothing else.
      const withTokens = rig.requests.filter((text) => MINTING.some((name) => text.includes(`/${name}/x`)));
      ok(withTokens.length > 0 && !withTokens.some((text) => /tail|-r\d|eyJ/.test(text)));
      deepEqual([...heard, proxy.output].filter(marked), []);
      const files = Object.entries(rig.files()).flatMap(([path, content]) => marked(content) ? path : []);
      deepEqual(files.sort(), ["account", "key", "pem"].map((name) => rig.path(name)));
    },
  };
}

Deno.test("no type lets a secret or token reach another host, a reply, a log, a file or a child", async () => {
  await using rig = await Rig.create();
  rig.api = rig.upstream(async (peer) => {
    const { head, header, body } = await peer.message();
    rig.requests.push(head + body);
    await peer.send(ANSWERS[header("answer")](head + body));
  });
  const { names, heard, say, breakMinting, stopAndCheck } = await startEveryType(rig);
  const ask = async (name, answer, { port = rig.api.port, host = "localhost" } = {}) => {
    const [type, body] = name === "json" ? [JSON_TYPE, '{"key":"d"}'] : [FORM, "key=d"];
    const request = post(`/${name}/x`, `${type}Answer: ${answer}\r\nConnection: close\r\n`, body);
    using client = await rig.tunnel({ port });
    heard.push(await (await client.send(request.replace("localhost", host))).rest());
  };
  for (const name of names) {
    for (const answer of Object.keys(ANSWERS)) await ask(name, answer);
    await ask(name, "echo", { port: freePort() });
    await ask(name, "echo", { host: "other.example" });
  }
  await breakMinting();
  for (const name of MINTING) await ask(name, "echo");
  for (const args of ["doctor", "route list", "run -- env", "route test POST https://localhost/refresh/x", "logs"]) {
    await say(args);
  }
  await stopAndCheck(names.length * Object.keys(ANSWERS).length);
});

Deno.test("over HTTP/2 too, each type sends its credential only to its host, and otherwise sends nothing", async () => {
  await using rig = await Rig.create();
  const content = '{"key":"d\xff"}';
  const inBody = { form: ["application/x-www-form-urlencoded", "key=d"], json: ["application/json", '{"key":"d"}'] };
  const received = [];
  rig.api = serveFrames(rig, async (server) => {
    for (let head; (head = await server.next("headers"));) {
      const { stream, fields, header } = head;
      const body = (await server.next("data")).text;
      received.push({ ...head, body });
      const echo = [...fields.map(({ name, value }) => `${name}: ${value}`), body].join(" ");
      const gzip = header("answer") === "gzip";
      rig.requests.push(echo);
      server.out.headers(
        stream,
        fieldsOf({ ":status": 302, location: echo, ...gzip && { "content-encoding": "gzip" } }),
      );
      server.out.data(stream, gzip ? zlib.gzipSync(echo) : fromLatin1(echo), false);
      server.out.headers(stream, fieldsOf({ echo, "echo-bin": btoa(echo) }), true);
    }
  });
  const { names, heard, breakMinting, stopAndCheck } = await startEveryType(rig);

  const ask = async (name, fields = {}) => {
    const client = await FramePeer.through(rig);
    const [type, sent] = inBody[name] ?? ["application/json", content];
    const head = { ":method": "POST", end: false, authorization: "Bearer own", "content-type": type, ...fields };
    client.out.data(client.request(`/${name}/x`, head), fromLatin1(sent), true);
    const { header, ...first } = await client.next("headers");
    let [frame, body] = [first, ""];
    while (!frame.end) body += (frame = await client.next("data", "headers")).text;
    heard.push(JSON.stringify(client.seen), atob(frame.fields?.find(({ name }) => name === "echo-bin")?.value ?? ""));
    return { status: Number(header(":status")), body };
  };
  for (const name of names) {
    equal((await ask(name)).status, 302, name);
    equal((await ask(name, { answer: "gzip" })).status, 502, name);
    equal((await ask(name, { ":authority": "other.example" })).status, 421, name);
  }
  for (const { body, fields, header } of received) {
    if (!inBody[header(":path").split("/")[1]]) equal(body, content);
    // A value in the compression table could be guessed from the sizes of later frames.
    deepEqual(
      fields.filter(({ value, indexable }) => value === "Bearer own" || indexable && /MARK|Basic/.test(value)),
      [],
    );
  }

  await breakMinting();
  Deno.renameSync(rig.path("key"), rig.path("away"));
  for (const name of names) equal((await ask(name)).status, 503, name);
  Deno.renameSync(rig.path("away"), rig.path("key"));
  await stopAndCheck(names.length * 2);
});

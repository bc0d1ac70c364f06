import { deepEqual, equal, ok } from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import { toLatin1 } from "../../lib/base/bytes.ts";
import { startKeyring } from "../support/keyring.ts";
import { freePort } from "../support/programs.ts";
import { reply, Rig } from "../support/proxy.ts";
import { FORM, JSON_TYPE, jsonReply, post, recording } from "./support.ts";
import zlib from "node:zlib";

const MARK = "MARK7f3a9c";
const SECRET = `${MARK}/+= "tail`;

const ANSWERS = {
  echo: (text) => reply(text, `Location: ${text.split("\r\n").join(" ")}\r\n`, "302 Found"),
  gzip: (text) => reply(toLatin1(zlib.gzipSync(text)), "Content-Encoding: gzip\r\n"),
  garbage: (text) => text,
  chunk: (text) => `HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n${text}`,
  close: () => "",
};

Deno.test("no type lets a secret or token reach another host, a reply, a log, a file or a child", async () => {
  await using rig = await Rig.create();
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
  rig.api = rig.upstream(async (peer) => {
    const { head, header, body } = await peer.message();
    rig.requests.push(head + body);
    await peer.send(ANSWERS[header("answer")](head + body));
  });
  const file = (path) => ({ source: "file", path });
  const oauth2 = { type: "oauth2", token_url: `${server.url}/token`, client_id: "abcde" };
  const auths = {
    bare: { type: "header", header_name: "Authorization", scheme: "" },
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

  const heard = [];
  const ask = async (name, answer, { port = rig.api.port, host = "localhost" } = {}) => {
    const [type, body] = name === "json" ? [JSON_TYPE, '{"key":"d"}'] : [FORM, "key=d"];
    const request = post(`/${name}/x`, `${type}Answer: ${answer}\r\nConnection: close\r\n`, body);
    using client = await rig.tunnel({ port });
    heard.push(await (await client.send(request.replace("localhost", host))).rest());
  };
  for (const { name } of routes) {
    for (const answer of Object.keys(ANSWERS)) await ask(name, answer);
    await ask(name, "echo", { port: freePort() });
    await ask(name, "echo", { host: "other.example" });
  }
  const say = async (args) => heard.push(JSON.stringify(await rig.cordon(args)));
  mint = ({ head, body }) => jsonReply({ error: MARK, error_description: head + body }, `400 ${MARK}`);
  await say("reload");
  for (const name of ["client", "refresh", "account", "app"]) await ask(name, "echo");
  for (
    const args of ["doctor", "route list", "run -- env", "route test POST https://localhost/refresh/x", "logs", "stop"]
  ) {
    await say(args);
  }
  await proxy.exited;

  // Each user name before a Basic password here is a multiple of three bytes long, with its colon.
  const forms = [MARK, btoa(MARK).slice(0, 12), pem.split("\n")[5]];
  const marked = (text) => forms.some((form) => text.includes(form));
  equal(rig.requests.length, routes.length * Object.keys(ANSWERS).length);
  ok(rig.requests.every(marked));
  // Where a token is minted, the API is sent that and nothing else.
  ok(!rig.requests.some((text) => /^POST \/(client|refresh|account|app)/.test(text) && /tail|-r\d|eyJ/.test(text)));
  deepEqual([...heard, proxy.output].filter(marked), []);
  const files = Object.entries(rig.files()).flatMap(([path, content]) => marked(content) ? path : []);
  deepEqual(files.sort(), ["account", "key", "pem"].map((name) => rig.path(name)));
});

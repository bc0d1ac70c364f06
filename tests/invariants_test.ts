import { deepEqual, equal } from "node:assert/strict";
import { toLatin1 } from "../lib/base/bytes.ts";
import { startKeyring } from "./support/keyring.ts";
import { Peer } from "./support/peer.ts";
import { freePort } from "./support/programs.ts";
import { get, reply, Rig } from "./support/proxy.ts";
import zlib from "node:zlib";

Deno.test("a marked secret shows in no reply, log, audit line, file, or child's arguments or environment", async () => {
  const MARK = "MARK7f3a9c";
  const secret = `${MARK}/+= tail`;
  await using rig = await Rig.create();
  await startKeyring(rig);
  rig.fake("op");
  const setOp = (state) => rig.write(`${rig.home}/op.json`, JSON.stringify(state));
  setOp({ vaults: { V: { I: [{ label: "f", value: secret }] } } });
  rig.write("key", secret);
  rig.write(
    `${rig.bin}/secret-tool`,
    `#!/bin/sh\n{ echo "$@"; env; } >>"$HOME/children"\nexec /usr/bin/secret-tool "$@"\n`,
    0o755,
  );
  const helper = rig.write(
    "helper",
    '#!/bin/sh\nenv >>"$HOME/children"\ncat key\nif [ -e broken ]; then cat key >&2; exit 1; fi\n',
    0o755,
  );

  const answers = {
    echo: (head) =>
      reply(
        head + JSON.stringify(head).replaceAll("/", "\\/"),
        `Location: ${head.split("\r\n").join(" ")}\r\n`,
        "401 No",
      ),
    gzip: (head) => reply(toLatin1(zlib.gzipSync(head)), "Content-Encoding: gzip\r\n"),
    coding: (head) => reply(head, `Content-Encoding: ${secret}\r\n`),
    garbage: (head) => head,
    field: (head) => `HTTP/1.1 200 OK\r\n${head}`,
    chunk: (head) => `HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n${head}`,
    cut: () => `HTTP/1.1 200 OK\r\nContent-Length: 999\r\n\r\n${secret.slice(0, -1)}`,
    close: () => "",
  };
  rig.api = rig.upstream(async (peer) => {
    const head = await peer.head();
    rig.requests.push(head);
    await peer.send(answers[/^GET \/\w+\/(\w+)/.exec(head)[1]](head));
  });
  const auths = {
    op: { type: "bearer", secret: { source: "1password", vault: "V", item: "I", field: "f" } },
    keyring: { type: "basic", username: "abcde", secret: { source: "keyring", account: "keyring" } },
    env: { type: "query", param: "key", secret: { source: "env", name: "PLANTED" } },
    command: { type: "api_key", header_name: "X-Key", secret: { source: "command", argv: [helper] } },
    file: { type: "bearer" },
  };
  const listener = {
    name: "db",
    port: freePort(),
    upstream: `localhost:${freePort()}`,
    auth: { type: "password", username: "u", secret: auths.env.secret },
  };
  const routes = Object.entries(auths).map(([name, auth]) =>
    rig.route({ name, auth, match: { paths: [`/${name}/*`] } })
  );
  rig.configure({ routes, listeners: [listener], audit: { path: "audit.jsonl" } });
  rig.env.PLANTED = secret;

  const heard = [];
  const say = async (args, options) => heard.push(JSON.stringify(await rig.cordon(args, options)));
  await say("secret set keyring", { input: secret });
  await say("setup codex");
  const proxy = await rig.start("--log-level debug");
  const fields = await rig.tokenField();
  const ask = async (path, port = rig.api.port) => {
    const client = await rig.tunnel({ fields, port });
    heard.push(await (await client.send(get(path, "Connection: close\r\n"))).rest());
  };
  for (const name of Object.keys(auths)) {
    for (const answer of Object.keys(answers)) await ask(`/${name}/${answer}`);
    await ask(`/${name}/down`, freePort());
  }
  using database = await Peer.connect(listener.port);
  heard.push(await (await database.send("\0\0\0\x09\0\x03\0\0\0")).rest());
  for (
    const args of [
      "doctor",
      "status",
      "route list",
      "env",
      "run -- env",
      "reload",
      "route test GET https://localhost/env/x",
    ]
  ) await say(args);

  setOp({ stdout: secret });
  rig.write("broken", "");
  rig.write("key", `${secret}\nsecond line`);
  for (const name of ["op", "command", "file"]) await ask(`/${name}/echo`);
  for (const args of ["doctor", "reload", "logs", "stop", "start"]) await say(args);
  await proxy.exited;

  // "abcde:" is six bytes, so the mark has this one form in the Basic value.
  const marked = (text) => text.includes(MARK) || text.includes(btoa(MARK).slice(0, 12));
  equal(rig.requests.filter(marked).length, 40);
  deepEqual([...heard, proxy.output].filter(marked), []);
  deepEqual(Object.entries(rig.files()).filter(([, content]) => marked(content)).map(([path]) => path).sort(), [
    `${rig.home}/op.json`,
    rig.path("key"),
  ]);
});

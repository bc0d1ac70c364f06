import { deepEqual, equal, match, ok } from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { reset } from "../../../lib/net/libc.ts";
import { eventually } from "../../support/programs.ts";
import { errorOf, get, KEY, MASKED, reply, Rig } from "../../support/proxy.ts";

const INJECTED = `Authorization: Bearer ${KEY}\r\n`;
const CHUNKED = "Transfer-Encoding: chunked\r\n";
const post = (fields, body = "") => get("/", fields, "POST") + body;

Deno.test("only the credential changes, in either direction", async () => {
  const start =
    "POST /a/../%2e//b?x=%zz&y=\xe9 HTTP/1.1\r\nhOsT:localhost \r\nX-B: 1\r\nx-a:\t2\r\nX-B: \xff\r\nConnection: keep-alive\r\n";
  const body = "\r\n03;ext=1\r\nabc\r\nA\r\n0123456789\r\n0\r\nX-Sum: 1\r\n\r\n";
  const answer =
    `HTTP/1.1 302 Odd \xe9\r\nlocation:/x\r\nSet-Cookie: a\r\nSet-Cookie: b\r\nKeep-Alive: timeout=9\r\n${CHUNKED}${body}`;
  let received;
  await using rig = await Rig.around(async (peer) => {
    received = await peer.until("X-Sum: 1\r\n\r\n");
    await peer.send(answer);
  });
  const client = await rig.tunnel();
  await client.send(`${start}authorization: a\r\nProxy-Authorization: b\r\nAUTHORIZATION: c\r\n${CHUNKED}${body}`);
  equal(await client.take(answer.length), answer);
  equal(received, start + CHUNKED + INJECTED + body);
  await eventually(() => rig.proxy.output.includes("MITM: injecting credentials route=api"));
});

Deno.test("thousands of tiny chunks pass whole, up and down, plain and compressed", async () => {
  const text = `${Array.from({ length: 2000 }, (_, i) => i * 7919 % 10007).join()}${KEY}`;
  const inChunks = (bytes) => `${[...bytes].map((byte) => `1\r\n${byte}\r\n`).join("")}0\r\n\r\n`;
  const zipped = gzipSync(text).toString("latin1");
  await using rig = await Rig.around(async (peer) => {
    const head = await peer.until(inChunks(text));
    const [coding, body] = head.includes("/zipped") ? ["Content-Encoding: gzip\r\n", zipped] : ["", text];
    await peer.send(`HTTP/1.1 200 OK\r\nConnection: close\r\n${coding}${CHUNKED}\r\n${inChunks(body)}`);
    await peer.rest();
  });
  for (const path of ["/plain", "/zipped"]) {
    equal((await rig.ask(get(path, CHUNKED, "POST") + inChunks(text))).body, text.replace(KEY, MASKED));
  }
});

Deno.test("each auth type sends its own form, and strips the client's", async () => {
  await using rig = await Rig.create();
  rig.api = rig.upstream();
  const auths = {
    raw: { type: "api_key", header_name: "X-Key" },
    basic: { type: "basic", username: "zoë" },
    query: { type: "query", param: "key" },
  };
  rig.configure({
    routes: Object.entries(auths).map(([name, auth]) => rig.route({ name, auth, match: { paths: [`/${name}`] } })),
  });
  await rig.start();
  for (const path of ["/raw", "/basic", "/query?key=dummy&a=1"]) {
    await rig.ask(get(path, "x-key: dummy\r\nAuthorization: dummy\r\n"));
  }
  deepEqual(rig.requests.map(({ head }) => head), [
    get("/raw", `X-Key: ${KEY}\r\n`),
    get("/basic", `x-key: dummy\r\nAuthorization: Basic ${btoa(`zo\xc3\xab:${KEY}`)}\r\n`),
    get(`/query?key=${KEY}&a=1`, "x-key: dummy\r\n"),
  ]);
});

Deno.test("pipelined replies with no body keep their places", async () => {
  const answers = [
    "HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\n",
    "HTTP/1.1 204 No Content\r\n\r\n",
    `HTTP/1.1 304 Same\r\n${CHUNKED}\r\n`,
    reply("last"),
  ];
  await using rig = await Rig.around(async (peer) => {
    for (const answer of answers) await peer.message().then(() => peer.send(answer));
  });
  const client = await rig.tunnel();
  await client.send(`${get("/", "", "HEAD")}${post("Content-Length: 2\r\n", "hi")}\r\n${get()}${get()}`);
  equal(await client.take(answers.join("").length), answers.join(""));
});

Deno.test("100 Continue is relayed, and both bodies stream at once", async () => {
  await using rig = await Rig.around(async (peer) => {
    await peer.head();
    await peer.send("HTTP/1.1 100 Continue\r\n\r\n");
    const first = await peer.take(6);
    await peer.send(`HTTP/1.1 200 OK\r\n${CHUNKED}\r\n${first}`);
    await peer.send(await peer.until("0\r\n\r\n"));
  });
  const client = await (await rig.tunnel()).send(post(`Expect: 100-continue\r\n${CHUNKED}`));
  equal(await client.head(), "HTTP/1.1 100 Continue\r\n\r\n");
  await client.send("1\r\na\r\n");
  await client.until("1\r\na\r\n");
  await client.send("1\r\nb\r\n0\r\n\r\n");
  equal(await client.until("0\r\n\r\n"), "1\r\nb\r\n0\r\n\r\n");
});

Deno.test("an early refusal reaches a client that is still uploading", async () => {
  await using rig = await Rig.around(async (peer) => {
    await peer.head();
    await peer.send(reply("too big", "", "413 Too Large"));
    await new Promise(() => {});
  });
  rig.write("big", new Uint8Array(64 << 20));
  const { stdout } = await rig.curl(
    "-H",
    "Expect:",
    "--data-binary",
    "@big",
    "-w",
    " %{http_code}",
    `https://localhost:${rig.api.port}/`,
  );
  equal(stdout, "too big 413");
});

Deno.test("a reply that runs to the close ends cleanly, and a cut one does not", async () => {
  await using rig = await Rig.create();
  const starts = {
    "/length": "Content-Length: 9\r\n\r\npart",
    "/chunks": `${CHUNKED}\r\n4\r\npart\r\n`,
    "/whole": "\r\nall",
    "/reset": "\r\npart",
  };
  const script = async (peer) => {
    const path = (await peer.head()).split(" ")[1];
    await peer.send(`HTTP/1.1 200 OK\r\n${starts[path]}`);
    if (path === "/reset") await rig.untilSteady(() => 0).then(() => reset(peer.conn));
  };
  const [secure, plain] = [rig.upstream(script), rig.upstream(script, { plain: true })];
  rig.configure({ routes: [rig.route()] });
  await rig.start();
  for (const origin of [`https://localhost:${secure.port}`, `http://localhost:${plain.port}`]) {
    deepEqual(await rig.curl(`${origin}/whole`), { code: 0, stdout: "all", stderr: "" });
    for (const path of ["/length", "/chunks"]) equal((await rig.curl(origin + path)).code, 18);
  }
  equal((await rig.curl(`http://localhost:${plain.port}/reset`)).code, 56);
});

Deno.test("a client that half-closes still gets its reply", async () => {
  await using rig = await Rig.around(async (peer) => {
    await peer.head();
    await peer.rest();
    await peer.send(reply("after your FIN"));
  });
  const client = await (await rig.tunnel()).send(get());
  await client.conn.closeWrite();
  equal(await client.rest(), reply("after your FIN"));
});

Deno.test("a client that leaves ends its upstream request, at any stage", async () => {
  let [begun, ended] = [0, 0];
  await using rig = await Rig.around(async (peer) => {
    if ((await peer.head()).includes("/stream")) await peer.send(`HTTP/1.1 200 OK\r\n${CHUNKED}\r\n1\r\na\r\n`);
    begun++;
    await peer.rest();
    ended++;
  });
  for (const [i, request] of [get(), get("/stream"), post("Content-Length: 9\r\n", "a"), get() + get()].entries()) {
    const client = await (await rig.tunnel()).send(request);
    await eventually(() => begun > i);
    client.close();
    await eventually(() => ended > i);
  }
  equal(ended, 4);
});

Deno.test("a client that resets while its upstream takes no more is noticed", async () => {
  await using rig = await Rig.create();
  rig.api = rig.upstream(() => new Promise(() => {}), { plain: true });
  const mute = rig.upstream((peer) => peer.head().then(() => new Promise(() => {})));
  rig.configure({ routes: [rig.route()], egress: { allow_private: ["127.0.0.1"] } });
  const daemon = await rig.startWithLimits({});
  for (const client of [await rig.tunnel({ port: mute.port }), (await rig.connect(`127.0.0.1:${rig.api.port}`)).peer]) {
    let sent = 0;
    (async () => {
      for (await client.send(post("Content-Length: 9999999999\r\n"));; sent++) {
        await client.send(new Uint8Array(1 << 20));
      }
    })().catch(() => {});
    await rig.untilSteady(() => sent);
    reset(client.conn);
    client.close();
  }
  await eventually(() => daemon.connections === 0);
});

Deno.test("a request with effects is not sent if its client gave up while the secret was read", async () => {
  await using rig = await Rig.create();
  rig.api = rig.upstream();
  const argv = ["sh", "-c", 'cd "$0"; while [ -e hold ]; do sleep 0.05; done; cat key', rig.dir];
  rig.configure({ routes: [rig.route({ auth: { type: "bearer", secret: { source: "command", argv } } })] });
  const daemon = await rig.startWithLimits({});
  rig.write("hold", "");
  // A close comes behind the whole body, however long that is.
  for (const body of ["first", "x".repeat(300_000)]) {
    const client = await (await rig.tunnel()).send(post(`Content-Length: ${body.length}\r\n`, body));
    await client.conn.closeWrite();
  }
  await eventually(() => daemon.connections === 0);
  const retry = await (await rig.tunnel()).send(post("Content-Length: 300000\r\n", "retry".repeat(60_000)));
  Deno.removeSync(rig.path("hold"));
  await retry.message();
  deepEqual(rig.requests.map(({ body }) => body), ["retry".repeat(60_000)]);
});

Deno.test("a reply that runs to the close does not pass for whole when Cordon stops", async () => {
  await using rig = await Rig.around(async (peer) => {
    await peer.head();
    await peer.send("HTTP/1.1 200 OK\r\n\r\npart");
    rig.proxy.kill("SIGTERM");
    await peer.rest();
  });
  const { code, stdout } = await rig.curl(`https://localhost:${rig.api.port}/`);
  deepEqual([code, stdout], [56, "part"]);
});

Deno.test("a slow reader holds the upstream back", async () => {
  let sent = 0;
  await using rig = await Rig.around(async (peer) => {
    await peer.head();
    await peer.send("HTTP/1.1 200 OK\r\n\r\n");
    for (const block = new Uint8Array(1 << 20); sent < 512; sent++) await peer.send(block);
  });
  await (await (await rig.tunnel()).send(get())).head();
  await rig.untilSteady(() => sent);
  ok(sent < 100, `${sent} MiB were taken from the upstream`);
});

Deno.test("upstream connections are reused, even when clients close theirs", async () => {
  await using rig = await Rig.around();
  for (let i = 0; i < 3; i++) {
    const client = await (await rig.tunnel()).send(get("/", "Connection: close\r\n"));
    equal(await client.rest(), "HTTP/1.1 200 OK\r\nContent-Length: 2\r\nConnection: close\r\n\r\nok");
  }
  equal(rig.api.connections, 1);
});

Deno.test("a pooled connection that died idle, or spoke out of turn, is not used", async () => {
  const peers = [];
  await using rig = await Rig.around(async (peer, number) => {
    peers.push(peer);
    await peer.message();
    await peer.send(reply(`from ${number}`) + (number === 3 ? reply("meant for nobody") : ""));
    await peer.rest();
  });
  for (const number of [1, 2, 3, 4]) {
    equal((await rig.ask(post("Content-Length: 1\r\n", "x"))).body, `from ${number}`);
    if (number === 1) peers[0].close();
    if (number === 2) await peers[1].send(reply("meant for nobody"));
  }
});

Deno.test("a request is retried only where that cannot repeat an effect", async () => {
  const methods = [];
  await using rig = await Rig.around(async (peer) => {
    methods.push((await peer.head()).split(" ")[0]);
    await peer.send(reply());
    methods.push((await peer.head()).split(" ")[0]);
  });
  const client = await rig.tunnel();
  const statuses = [];
  for (const method of ["GET", "GET", "POST"]) statuses.push((await client.ask(get("/", "", method))).status);
  deepEqual(statuses, [200, 200, 502]);
  deepEqual(methods, ["GET", "GET", "GET", "POST"]);
});

Deno.test("a malformed reply is a 502, and its connection is not reused", async () => {
  const answers = [
    "garbage\r\n\r\n",
    `HTTP/1.1 200 OK\r\nContent-Length: 1\r\n${CHUNKED}\r\n`,
    "HTTP/1.1 200 OK\r\nContent-Length: 1\r\nContent-Length: 2\r\n\r\n",
    "HTTP/1.1 200 OK\r\nA: b\r\n Content-Length: 1\r\n\r\n",
    "HTTP/1.1 200 OK\r\nContent Length: 1\r\n\r\n",
    "HTTP/1.1 200 OK\r\nContent-Length: 1, 2\r\n\r\n",
    "HTTP/1.1 200 OK\r\nTransfer-Encoding: gzip, chunked\r\n\r\n",
    `HTTP/1.0 200 OK\r\n${CHUNKED}\r\n`,
    `HTTP/1.1 200 OK\r\n${CHUNKED}\r\n1;a\nb\r\n`,
    "SSH-2.0-OpenSSH\r\n",
    `HTTP/1.1 200 OK\r\n${CHUNKED}\r\nzz\r\n`,
    "HTTP/1.1 101 Switching Protocols\r\nUpgrade: x\r\n\r\n",
    `HTTP/1.1 200 OK\r\nA: ${"x".repeat(70_000)}\r\n\r\n`,
  ];
  await using rig = await Rig.around(async (peer, number) => {
    await peer.head();
    await peer.send(answers[number - 1]);
    await peer.rest();
  });
  const client = await rig.tunnel();
  for (const answer of answers) {
    const refusal = await client.ask(get());
    deepEqual([refusal.status, errorOf(refusal).code], [502, "bad_reply"], answer.slice(0, 60));
  }
});

Deno.test("a bad chunk in an upload is a 400, and never reaches the upstream", async () => {
  let begun, received;
  await using rig = await Rig.around(async (peer) => {
    await peer.head();
    begun = await peer.take(6);
    received = begun + await peer.rest();
  });
  const client = await (await rig.tunnel()).send(post(CHUNKED, "1\r\na\r\n"));
  await eventually(() => begun);
  await client.send("zz\r\n");
  match(await client.rest(), /^HTTP\/1.1 400 .*Connection: close/s);
  await eventually(() => received !== undefined);
  equal(received, "1\r\na\r\n");
});

Deno.test("a WebSocket upgrade gets the credential and is then piped", async () => {
  await using rig = await Rig.create();
  let authorization;
  const api = rig.cleanup.use(Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {}, ...rig.leaf }, (request) => {
    authorization = request.headers.get("authorization");
    const { socket, response } = Deno.upgradeWebSocket(request);
    socket.onmessage = ({ data }) => socket.send(`${data.length} bytes`);
    return response;
  }));
  rig.configure({ routes: [rig.route()] });
  await rig.start();

  using client = Deno.createHttpClient({ proxy: { url: `http://127.0.0.1:${rig.port}` }, caCerts: [rig.read(rig.ca)] });
  const socket = new WebSocket(`wss://localhost:${api.addr.port}/`, {
    client,
    headers: { authorization: "Bearer dummy" },
  });
  socket.onopen = () => socket.send("x".repeat(300_000));
  const { data } = await new Promise((resolve, reject) =>
    Object.assign(socket, { onmessage: resolve, onerror: reject })
  );
  socket.close();
  deepEqual([data, authorization], ["300000 bytes", `Bearer ${KEY}`]);
});

Deno.test("an upgrade to HTTP/2, which would hide later requests, is not passed on", async () => {
  await using rig = await Rig.around();
  await rig.ask(get("/", "Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AA\r\n"));
  equal(rig.requests[0].head, get("/", INJECTED));
});

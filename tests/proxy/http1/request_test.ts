import { deepEqual, equal } from "node:assert/strict";
import { errorOf, get, KEY, MASKED, reply, Rig } from "../../support/proxy.ts";

Deno.test("an upgrade to another form of HTTP is dropped, on whichever line it stands", async () => {
  await using rig = await Rig.create();
  rig.api = rig.upstream(rig.answering(({ header }) => reply(header("authorization"))));
  rig.configure({ routes: [rig.route()] });
  await rig.start();
  for (const second of ["\r\nUpgrade: h2c", ", H2C", "\r\nupgrade: HTTP/2.0", "\r\nUpgrade: TLS"]) {
    equal((await rig.ask(get("/", `Connection: Upgrade\r\nUpgrade: websocket${second}\r\n`))).body, `Bearer ${MASKED}`);
    equal(rig.requests.at(-1).header("upgrade"), undefined);
  }
});

Deno.test("a 101 counts only for a protocol that was offered", async () => {
  const chosen = ["Upgrade: h2c", "Upgrade: websocket\r\nUpgrade: h2c", "X: none", "Upgrade: WebSocket"];
  await using rig = await Rig.around(async (peer, number) => {
    await peer.head();
    await peer.send(`HTTP/1.1 101 Switching Protocols\r\n${chosen[number - 1]}\r\n\r\n${KEY}`);
  });
  const outcomes = [];
  for (const _ of chosen) {
    const answer = await rig.ask(get("/", "Connection: Upgrade\r\nUpgrade: websocket\r\n"));
    outcomes.push(answer.status === 101 || errorOf(answer).code);
  }
  deepEqual(outcomes, ["bad_reply", "bad_reply", "bad_reply", true]);
});

Deno.test("two different proxy tokens are refused", async () => {
  await using rig = await Rig.around();
  await rig.ok("setup");
  const fields = `${await rig.tokenField()}Proxy-Authorization: Basic YTpi\r\n`;
  equal((await rig.connect(`localhost:${rig.api.port}`, fields)).status, 400);
});

Deno.test("a request that fits no route, or has its own credential, goes on as sent where the route says so", async () => {
  const route = { otherwise: "forward", keep_client_auth: true, match: { paths: ["/api/**"] } };
  await using rig = await Rig.around(undefined, { route, config: { egress: { unmatched: "deny" } } });
  const client = await rig.tunnel();
  const sent = [
    get("/public", "Accept-Encoding: zstd\r\n"),
    get("/api/a", "Authorization: Bearer short-lived\r\n"),
    get("/api/a", "Authorization: Bearer dummy-replaced-by-cordon\r\n"),
    get("/api/a"),
  ];
  for (const request of sent) await client.ask(request);
  const injected = get("/api/a", `Authorization: Bearer ${KEY}\r\n`);
  deepEqual(rig.requests.map(({ head }) => head), [sent[0], sent[1], injected, injected]);
  equal((await client.ask("GET /public HTTP/1.1\r\nHost: other.test\r\n\r\n")).status, 421);
});

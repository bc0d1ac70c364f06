// The PostgreSQL listener against scripted peers, for what no real client or server will do.

import { deepEqual, equal, match, ok } from "node:assert/strict";
import { fromLatin1, utf8 } from "../../lib/base/bytes.ts";
import { PostgresError } from "../../lib/postgres/errors.ts";
import { PasswordMask } from "../../lib/postgres/mask.ts";
import { parseServerMessage } from "../../lib/postgres/messages.ts";
import { Secret } from "../../lib/secrets/secret.ts";
import { issueLeaf } from "../../lib/tls/leaf.ts";
import { Peer, serve } from "../support/peer.ts";
import { postgresBin } from "../support/postgres.ts";
import { eventually, freePort, openDescriptors } from "../support/programs.ts";
import { fc, holds, mutated } from "../support/properties.ts";
import { auditOf, KEY, Rig } from "../support/proxy.ts";
import {
  answerTo,
  GSS,
  listenTo,
  message,
  packet,
  readSized,
  readTyped,
  READY,
  scriptedServer,
  SSL,
  STARTUP,
  word,
} from "./scripted.ts";

Deno.test("any login message from a server is parsed or refused", async () => {
  const bodies = fc.constantFrom(
    `${word(10)}SCRAM-SHA-256\0\0`,
    `${word(5)}salt`,
    `${word(11)}r=a`,
    "SFATAL\0C28P01\0Mno\0\0",
  );
  await holds(
    fc.property(fc.constantFrom("R", "E"), mutated(bodies, ["\0", "\x0a"]), (type, body) => {
      try {
        ok(parseServerMessage({ raw: fromLatin1(message(type, body)) }).name);
      } catch (error) {
        ok(error instanceof PostgresError, error);
      }
    }),
    1000,
  );
});

Deno.test("a bad opening gets an ErrorResponse, and the server hears nothing", async () => {
  await using rig = await Rig.create();
  const server = scriptedServer(rig, (peer) => peer.rest());
  const [port] = listenTo(rig, [server]);
  await rig.startWithLimits({ headMs: 2000 });
  const cases = [
    ["GET / HTTP/1.1\r\n\r\n", /^E.*C08P01.*length/s],
    [word(10_001), /^E.*10000 bytes/s],
    [packet(2 << 16, "\0"), /^E.*C0A000.*protocol 2.0/s],
    [packet(3 << 16, "user\0me"), /^E.*names and values/s],
    [STARTUP.slice(0, 6), /^E.*in time/s],
    [SSL + STARTUP, /^E.*unencrypted data/s],
    [GSS + GSS, /^NE.*twice/s],
    [packet(80877102, "12345678"), /^$/],
  ];
  for (const [bytes, expected] of cases) match(await answerTo(port, bytes), expected);
  using direct = await (await Peer.connect(port)).startTls("localhost", rig.ca);
  match(await direct.rest(), /needs the ALPN protocol/);
  equal(server.connections, 0);
});

Deno.test("GSS encryption is declined, and TLS may follow", async () => {
  await using rig = await Rig.create();
  const [port] = listenTo(rig, [
    scriptedServer(rig, async (peer) => await (await readSized(peer), peer.send(`${READY}early`))),
  ]);
  await rig.start();
  using client = await Peer.connect(port);
  equal(await (await client.send(GSS)).take(1), "N");
  equal(await (await client.send(SSL)).take(1), "S");
  await (await client.startTls("localhost", rig.ca)).send(STARTUP);
  equal(await client.rest(), `${READY}early`);
});

Deno.test("a server that cannot be verified is sent nothing, and a false one gets no session", async () => {
  await using rig = await Rig.create();
  const overheard = [];
  const plain = (answer) =>
    rig.upstream(async (peer) => {
      await peer.take(8);
      overheard.push(await (await peer.send(answer)).rest());
    }, { plain: true });
  const afterStartup = (script) =>
    scriptedServer(rig, async (peer) => (await readSized(peer), await script(peer), await peer.rest()));
  const scram = (iterations, finish) =>
    afterStartup(async (peer) => {
      await peer.send(message("R", `${word(10)}SCRAM-SHA-256\0\0`));
      await peer.send(
        message("R", `${word(11)}r=${/r=(.*)/.exec(await readTyped(peer))[1]}x,s=c2FsdA==,i=${iterations}`),
      );
      await readTyped(peer);
      await peer.send(finish);
    });
  const cases = [
    [plain("N"), /declined TLS/],
    [plain(`S${READY}`), /no proper answer/],
    [
      scriptedServer(
        rig,
        async (peer) => overheard.push(await peer.rest()),
        await issueLeaf(rig.upstreamCa, ["other.test"]),
      ),
      /failed TLS verification/,
    ],
    [scram(4096, READY), /did not prove/],
    [scram(4096, message("R", `${word(12)}v=AAAA`) + READY), /did not prove/],
    [scram(4096, message("R", word(3))), /out of order/],
    [scram(2_000_000_000, READY), /SCRAM iterations/],
    [afterStartup((peer) => peer.send(message("R", `${word(10)}OAUTHBEARER\0\0`))), /OAUTHBEARER.*not supported/],
    [afterStartup((peer) => peer.send(message("R", `${word(10)}${KEY}\0\0`))), /SASL \[redacted\] authentication/],
    [afterStartup((peer) => peer.send(message("E", `C${KEY}\0Mno\0\0`))), /C08006\0Mno/],
    [
      afterStartup((peer) => peer.send(message("N", `M${"x".repeat(60_000)}\0\0`).repeat(20)).catch(() => {})),
      /does not end/,
    ],
    [afterStartup((peer) => peer.send(message("Z", "I"))), /out of turn/],
    [afterStartup((peer) => peer.send(`R${word(2 ** 30)}`)), /impossible length/],
    [afterStartup((peer) => peer.close()), /closed the connection/],
    [
      afterStartup(async (peer) => {
        await peer.send(message("R", word(3)));
        const sent = await readTyped(peer);
        await peer.send(message("E", `C28P01\0Mbad password ${sent}Dit was ${sent}Hnot ${sent}\0`));
      }),
      /C28P01\0Mbad password \[redacted\]\0Dit was \[redacted\]\0Hnot \[redacted\]/,
    ],
  ];
  const ports = listenTo(rig, cases.map(([server]) => server));
  const proxy = await rig.start("--log-level debug");
  await answerTo(ports[0], STARTUP);
  await eventually(async () => (await rig.json("status")).connections === 0);
  const before = openDescriptors(proxy.pid);
  for (const [i, [, expected]] of cases.entries()) {
    const answer = await answerTo(ports[i], STARTUP);
    ok(answer.startsWith("E") && expected.test(answer), answer);
  }
  await eventually(() => openDescriptors(proxy.pid) <= before && overheard.length >= 4);
  await proxy.stop();
  equal(overheard.join(""), "");
  ok(!proxy.output.includes(KEY));
});

Deno.test("a server that stalls during the login is given up", async () => {
  await using rig = await Rig.create();
  const ports = listenTo(rig, [
    rig.upstream((peer) => peer.rest(), { plain: true }),
    scriptedServer(rig, (peer) => peer.rest()),
  ]);
  await rig.startWithLimits({ headMs: 2000 });
  for (const port of ports) match(await answerTo(port, STARTUP), /did not answer in time/);
});

Deno.test("a host that has moved is found with no restart", async () => {
  await using rig = await Rig.create();
  const port = freePort();
  const [listener] = listenTo(rig, [{ port }], "db.test");
  // In a mount namespace of its own, with a hosts file that the test can change.
  const hosts = rig.write("hosts", "127.0.0.2 db.test\n");
  rig.command = ["unshare", "-rm", "sh", "-c", 'mount --bind "$0" /etc/hosts && exec "$@"', hosts, ...rig.command];
  await rig.start();
  using _moved = serve((peer) => peer.take(8).then(() => peer.send("N")), undefined, { hostname: "127.0.0.3", port });
  match(await answerTo(listener, STARTUP), /cannot be reached/);
  rig.write("hosts", "127.0.0.3 db.test\n");
  match(await answerTo(listener, STARTUP), /declined TLS/);
});

Deno.test("no message of a login quotes the password to the client", async () => {
  for (const password of [KEY, "p@ss/wörd 1", "UTF8"]) {
    await using rig = await Rig.create();
    rig.write("key", password);
    const greeting = (quoted, encoded) =>
      message("R", word(0)) + message("N", `SNOTICE\0C00000\0Myou sent ${quoted}\0D${encoded}\0\0`) +
      message("S", `motd\0${quoted}\0`) + message("S", "client_encoding\0UTF8\0") + message("Z", "I");
    const [port] = listenTo(rig, [scriptedServer(rig, async (peer) => {
      await readSized(peer);
      const sent = (await readTyped(await peer.send(message("R", word(3))))).slice(0, -1);
      await peer.send(message("N", `M${sent}\0\0`) + greeting(sent, encodeURIComponent(password)));
    })]);
    await rig.startWithLimits({});
    const stars = ["*".repeat(utf8(password).length), "*".repeat(encodeURIComponent(password).length)];
    equal(await answerTo(port, STARTUP), greeting(...stars));
  }
});

Deno.test("a password that is also the user's name is not given away by stars in that name", () => {
  const raw = fromLatin1(message("S", "session_authorization\0postgres\0"));
  const mask = new PasswordMask(new Secret(utf8("postgres")), fromLatin1("user\0postgres\0"));
  deepEqual(mask.message({ type: "S", raw }), raw);
});

Deno.test("a cancel key reaches the server only while its session lasts", async () => {
  await using rig = await Rig.create();
  const [cancel, greeting] = [
    packet(80877102, "pid.key."),
    message("R", word(0)) + message("K", "pid.key.") + message("Z", "I"),
  ];
  const cancels = [];
  const server = scriptedServer(rig, async (peer) => {
    const opening = await readSized(peer);
    if (opening === cancel.slice(4)) return cancels.push(opening);
    await (await peer.send(greeting)).rest();
  });
  const [port] = listenTo(rig, [server]);
  const daemon = await rig.startWithLimits({});
  using client = await Peer.connect(port);
  equal(await (await client.send(STARTUP)).take(greeting.length), greeting);
  await answerTo(port, packet(80877102, "pid.yek."));
  await answerTo(port, cancel);
  equal(cancels.length, 1);
  client.close();
  await eventually(() => daemon.connections === 0);
  await answerTo(port, cancel);
  equal(cancels.length, 1);
});

Deno.test("a client over the limit, or one that starts TLS where it is off, gets no login", async () => {
  await using rig = await Rig.create();
  const server = scriptedServer(rig, async (peer) => await (await readSized(peer), await peer.send(READY)).rest());
  const [port] = listenTo(rig, [{ port: server.port, settings: { client_tls: "disable" } }]);
  const daemon = await rig.startWithLimits({ connections: 1 });
  match(await answerTo(port, "\x16\x03\x01"), /TLS is off on this listener/);
  await eventually(() => daemon.connections === 0);
  using first = await Peer.connect(port);
  equal(await (await first.send(STARTUP)).take(READY.length), READY);
  match(await answerTo(port, STARTUP), /^E.*C53300/s);
  equal(server.connections, 1);
});

Deno.test("under `cordon run`, a listener that needs a token takes one that lasts for the run", async () => {
  await using rig = await Rig.create();
  const server = scriptedServer(rig, async (peer) => (await readSized(peer), await readTyped(await peer.send(READY))));
  const settings = { require_token: true, url_env: "DB" };
  const [port] = listenTo(rig, [{ port: server.port, settings }], "localhost", { audit: { path: "audit.jsonl" } });
  const program = ["sh", "-c", `${postgresBin()}/psql -Xw "$DB" </dev/null && echo "$PGPASSWORD"`];
  const logIn = () => rig.ok(["run", "--", ...program]);
  const first = await logIn();
  await rig.start();
  const token = (await logIn()).trim();
  match(token, /^cordon_/);
  ok(!first.includes(token));
  const withIt = () => answerTo(port, STARTUP + message("p", `${token}\0`) + message("X", ""));
  await eventually(async () => /must be a proxy token/.test(await withIt()));
  await eventually(() => auditOf(rig).some(({ token }) => token === "run"));
});

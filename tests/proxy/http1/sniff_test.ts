import { deepEqual, equal, match } from "node:assert/strict";
import { fromLatin1 } from "../../../lib/base/bytes.ts";
import { protocolOf } from "../../../lib/proxy/http1/sniff.ts";
import { eventually } from "../../support/programs.ts";
import { fc, holds, mutated } from "../../support/properties.ts";
import { auditOf, get, KEY, Rig } from "../../support/proxy.ts";

const OPENINGS = {
  "\x16\x03\x01": "tls",
  "GET / HTTP/1.1\r\n": "http",
  "\r\nOPTIONS * HTTP/1.1\r\n": "http",
  "POST http://a.test/ HTTP/1.1\r\n": "http",
  "SSH-2.0-OpenSSH_9.2\r\n": "other protocol",
  "PING\r\n": "other protocol",
  "GET key\r\n": "other protocol",
  "hello": "other protocol",
  "\0\0\0\x08\x04\xd2\x16\x2f": "other protocol",
};

Deno.test("a protocol is told from its opening, however that is split", () => {
  for (const [opening, expected] of Object.entries(OPENINGS)) {
    const verdicts = [...opening].map((_, i) => protocolOf(fromLatin1(opening.slice(0, i + 1))));
    equal(verdicts.find(Boolean), expected, opening);
  }
});

Deno.test("any opening is told by the end of its first line", async () => {
  await holds(fc.property(mutated(fc.constantFrom(...Object.keys(OPENINGS)), [" ", "\r", "A"]), (opening) => {
    equal(typeof protocolOf(fromLatin1(`${opening}.\r\n`)), "string");
  }));
});

/** Real ssh, through the proxy, to a server that only shows its banner. */
async function sshThrough(rig) {
  const heard = [];
  const server = rig.upstream(async (peer) => heard.push(await (await peer.send("SSH-2.0-Mock\r\n")).until("\n")), {
    plain: true,
  });
  const tunnel = `python3 ${rig.write("tunnel.py", TUNNEL)} ${rig.port} %h:%p`;
  const argv = ["ssh", "-v", "-F", "/dev/null", "-o", `ProxyCommand=${tunnel}`, "-p", `${server.port}`, "localhost"];
  return { heard, server, output: (await rig.exec(argv)).stderr };
}

const TUNNEL = `import os, select, socket, sys
proxy = socket.create_connection(("127.0.0.1", int(sys.argv[1])))
proxy.sendall(f"CONNECT {sys.argv[2]} HTTP/1.1\\r\\n\\r\\n".encode())
head = b""
while not head.endswith(b"\\r\\n\\r\\n"): head += proxy.recv(1)
while True:
    source = select.select([0, proxy.fileno()], [], [])[0][0]
    data = os.read(source, 4096)
    if not data: break
    os.write(proxy.fileno() if source == 0 else 1, data)
`;

Deno.test("SSH to a routed host passes with no credential", async () => {
  await using rig = await Rig.around(undefined, { config: { audit: { path: "audit.jsonl" } } });
  const { heard, output } = await sshThrough(rig);
  match(output, /remote software version Mock/);
  match(heard[0], /^SSH-2.0-OpenSSH/);
  await rig.proxy.stop();
  deepEqual(auditOf(rig).map(({ kind, decision }) => [kind, decision]), [["tunnel", "forward"]]);
});

Deno.test("SSH to a host whose routes set limits is refused at once, with the reason", async () => {
  const config = { audit: { path: "audit.jsonl" } };
  await using rig = await Rig.around(undefined, { route: { match: { methods: ["GET"] } }, config });
  const { server, output } = await sshThrough(rig);
  match(output, /Cordon: the tunnel carries neither TLS nor HTTP.*--port 443/);
  equal(server.connections, 0);
  match(await rig.ok("logs --denied"), /neither TLS nor HTTP/);

  await rig.ok("route edit api --port 443");
  rig.write("cordon.toml", `${rig.read("cordon.toml")}\n[egress]\nallow_private = ["localhost"]\n`);
  await rig.ok("reload");
  match((await sshThrough(rig)).output, /remote software version Mock/);
});

Deno.test("a server that speaks first is heard, and a client that is only slow is still intercepted", async () => {
  await using rig = await Rig.around();
  const mail = rig.upstream(async (peer) => await peer.send(await (await peer.send("220 ")).until("\n")), {
    plain: true,
  });
  const { peer } = await rig.connect(`localhost:${mail.port}`);
  const slow = (await rig.connect(`localhost:${rig.api.port}`)).peer;
  equal(await peer.take(4), "220 ");
  equal(await (await peer.send("GET / is no HTTP\n")).rest(), "GET / is no HTTP\n");

  await eventually(() => rig.api.connections === 1);
  await (await slow.startTls("localhost", rig.ca)).ask(get());
  equal(rig.requests[0].header("authorization"), `Bearer ${KEY}`);
});

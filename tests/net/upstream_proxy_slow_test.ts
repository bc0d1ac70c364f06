// The config of an upstream proxy, and proxies that misbehave. company_network.ts has the tests with a real one.

import { deepEqual, equal, match, ok, throws } from "node:assert/strict";
import { validateConfig } from "../../lib/config/validate.ts";
import { parseAnswer, refusalBy } from "../../lib/net/proxy_answer.ts";
import { UpstreamProxy } from "../../lib/net/upstream_proxy.ts";
import { Wire } from "../../lib/net/wire.ts";
import { serve } from "../support/peer.ts";
import { must, ROOT } from "../support/programs.ts";
import { fc, holds, mutated } from "../support/properties.ts";
import { DENO_DIR } from "../support/sandbox.ts";

const load = (upstream_proxy) => validateConfig({ listen: 6790, upstream_proxy }, "/cordon.toml").upstream_proxy;
const target = { host: "api.test", port: 443 };

Deno.test("a company network, in a namespace of its own", async () => {
  // PostgreSQL will not run as root, so a user namespace must not pose as root.
  const user = Deno.uid() === 0 ? [] : ["--map-current-user", "--keep-caps"];
  const test = [Deno.execPath(), "test", "-A", "--no-check", "--cached-only", "tests/net/company_network.ts"];
  const env = { ...Deno.env.toObject(), DENO_DIR, NO_COLOR: "1" };
  env.PATH += ":/usr/sbin:/sbin";
  match(await must(["unshare", ...user, "-nm", ...test], { cwd: ROOT, env }), /ok \| [1-9]\d* passed/);
});

Deno.test("a proxy's URL is made canonical, and one that cannot work is refused with a fix", () => {
  for (const url of ["http://proxy.test:3128", " HTTP://Proxy.Test:3128/ ", "proxy.test:3128"]) {
    deepEqual(load({ url }), { url: "http://proxy.test:3128" });
  }
  const url = "http://proxy.test:3128";
  const cases = [
    [{ url: "http://me:hunter2@proxy.test:3128" }, /holds a user name or password.*upstream_proxy.secret/s],
    [{ url: "https://me:hunter2/x@proxy.test" }, /holds a user name or password/],
    [{ url: "me:hunter2" }, /does not name a host and a port/],
    [{ url: "https://proxy.test:3128" }, /Use http:\/\//],
    [{ url: "socks5://proxy.test:1080" }, /SOCKS/],
    [{ url: "http://wpad.test/proxy.pac" }, /PAC file/],
    [{ url: "http://proxy.test" }, /a host and a port/],
    [{ url: "http://localhost:6790" }, /names Cordon itself/],
    [{ url: "http://[::1]:6790" }, /names Cordon itself/],
    [{}, /url: is missing/],
    [{ url, username: "me" }, /secret: is missing/],
    [{ url, secret: { source: "env", name: "P" } }, /username: is missing/],
    [{ url, except: [".corp.test"] }, /"\*\.example\.com"/],
  ];
  for (const [table, expected] of cases) {
    throws(() => load(table), ({ message }) => expected.test(message) && !message.includes("hunter2"));
  }
});

Deno.test("loopback and the exceptions are reached directly, and nothing that only looks like them", () => {
  const except = ["*.corp.test", "nas.lan", "10.1.0.0/16", "fd00::1"];
  const proxy = new UpstreamProxy(load({ url: "proxy.test:1", except }), { answerMs: 1 });
  const direct = "localhost a.localhost 127.9.9.9 ::1 ::ffff:7f00:1 a.corp.test nas.lan 10.1.2.3 fd00::1";
  const proxied = "corp.test a.b.corp.test acorp.test nas.lan.evil.test localhost.evil.test 10.2.0.1 fd00::2";
  deepEqual(`${direct} ${proxied}`.split(" ").filter((host) => proxy.excepts(host)), direct.split(" "));
});

Deno.test("whatever a proxy answers, there is a tunnel or an error that names the cause", async () => {
  const cases = [
    ["HTTP/1.1 100 Continue\r\n\r\nHTTP/1.0 200 OK\nVia: x\n\nSSH-2.0", /^SSH-2.0$/],
    ["HTTP/1.1 407 No\r\nProxy-Authenticate: Negotiate\r\nProxy-Authenticate: NTLM\r\n\r\n", /Negotiate or NTLM/],
    ['HTTP/1.1 407 No\r\nProxy-Authenticate: NTLM, Basic realm="x"\r\n\r\n', /asks for a password/],
    ["HTTP/1.1 302 quoted-password\r\n\r\n", /refused with status 302$/],
    ["HTTP/1.1 503 No\r\n\r\n", /could not connect/],
    ["\x05\xff", /no HTTP answer/],
    [`HTTP/1.1 200 OK\r\n${"X: y\r\n".repeat(20_000)}`, /no HTTP answer/],
    ["HTTP/1.1 102 On\r\n\r\n".repeat(20_000), /no HTTP answer/],
    ["HTTP/1.1 2", /did not answer in time/],
  ];
  for (const [answer, expected] of cases) {
    using server = serve(async (peer) => (await peer.head(), await peer.send(answer), await peer.rest()));
    const proxy = new UpstreamProxy({ url: "proxy.test:1" }, { answerMs: answer.endsWith(" 2") ? 100 : 30_000 });
    const dial = async () => Wire.overTcp(await Deno.connect({ hostname: "127.0.0.1", port: server.port }));
    const said = await proxy.tunnel(dial, target).then(async (wire) => {
      using _closing = wire;
      await wire.fillTo(7);
      return new TextDecoder().decode(wire.take());
    }, ({ message }) => message);
    match(said, expected);
  }
});

Deno.test("any answer is parsed or refused, and none of its words are passed on", async () => {
  const answers = fc.constantFrom(
    "HTTP/1.1 200 OK\r\n\r\nrest",
    "HTTP/1.0 407 hunter2\r\nProxy-Authenticate: NTLM hunter2\r\n\r\n",
  );
  await holds(fc.property(mutated(answers, ["\r\n", "\n", " ", ",", ":"]), (text) => {
    const answer = parseAnswer(text);
    if (!answer) return;
    equal(parseAnswer(text.slice(0, answer.length - 1)), undefined);
    ok(!refusalBy(target, { target, answer, loggedIn: true }).message.includes("hunter"));
  }));
});

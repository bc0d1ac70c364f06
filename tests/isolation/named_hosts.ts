// Real host names on ports 80 and 443. named_hosts_slow_test.ts runs this in a network and mount namespace of its own.

import { deepEqual, equal, match, ok } from "node:assert/strict";
import { issueLeaf } from "../../lib/tls/leaf.ts";
import { serve } from "../support/peer.ts";
import { eventually, must, ROOT } from "../support/programs.ts";
import { KEY, reply } from "../support/proxy.ts";
import { assertOnlyOutside, holds, project, PYTHON } from "./support.ts";

const interfaces = JSON.parse(await must(["ip", "-json", "address"])).filter(({ addr_info }) => addr_info.length > 0);
ok(interfaces.every(({ ifname }) => ifname === "lo"), "this must run with no network but loopback");
await must(["ip", "link", "set", "lo", "up"]);

async function cover(rig, path, content, mode = 0o644) {
  await must(["mount", "--bind", rig.write(`${rig.root}/${crypto.randomUUID()}`, content, mode), path]);
  rig.cleanup.defer(() => must(["umount", path]));
}

async function mock(rig, host, respond = undefined, ports = [443]) {
  await cover(rig, "/etc/hosts", `127.0.0.1 localhost ${host}\n`);
  const leaf = await issueLeaf(rig.upstreamCa, [host]);
  for (const port of ports) rig.cleanup.use(serve(rig.answering(respond), port === 80 ? undefined : leaf, { port }));
}

Deno.test("curl with no environment, Java and aiohttp get their credential", async () => {
  await using rig = await project();
  await mock(rig, "api.example.test", undefined, [80, 443, 8443]);
  const routes = [80, 443, 8443].map((port) =>
    rig.route({ name: `port-${port}`, allow_http: true, match: { host: "api.example.test", port } })
  );
  rig.configure({ routes, egress: { unmatched: "deny" } });
  rig.write(
    "Get.java",
    `class Get { public static void main(String[] args) throws Exception {
      System.out.write(new java.net.URL(args[0]).openStream().readAllBytes()); System.out.flush(); } }`,
  );
  rig.write(
    "get.py",
    `import aiohttp, asyncio, sys
async def main():
  async with aiohttp.ClientSession() as session: print(await (await session.get(sys.argv[1])).text(), end="")
asyncio.run(main())`,
  );
  const clients = [
    ...["https://api.example.test", "http://api.example.test", "https://api.example.test:8443"].map((url) =>
      `curl -sS ${url}`
    ),
    ...["java Get.java", `${PYTHON} get.py`].map((client) => `${client} https://api.example.test/`),
  ];
  // With no locale, Java cannot name a working folder that is not ASCII.
  const script = ["cp Get.java get.py /tmp; cd /tmp", ...clients.map((client) => `env -i PATH="$PATH" ${client}`)];
  equal(await rig.inside(script.join("\n")), "ok".repeat(5));
  deepEqual(rig.requests.map(({ header }) => header("authorization")), Array(5).fill(`Bearer ${KEY}`));
  match(
    await rig.inside("env -i curl -si http://other.example.test; ! env -i curl -s https://other.example.test"),
    /^HTTP\/1.1 403/,
  );
});

Deno.test("a client that ignores the proxy variables waits for an answer", async () => {
  await using rig = await project({ egress: { unmatched: "ask", allow_private: ["new.example.test"] } });
  await mock(rig, "new.example.test");
  await rig.start();
  const watch = rig.spawn("watch");
  await eventually(() => /Watching/.test(watch.output));
  const run = rig.inside("env -i curl -sS --cacert upstream-ca.pem https://new.example.test");
  await eventually(() => /connect to new.example.test:443/.test(watch.output));
  await rig.ok(`${/new.example.test.*cordon (allow \w+)/.exec(watch.output)[1]} --yes`);
  equal(await run, "ok");
});

Deno.test("root neither sees its private files in /etc nor may write the kernel's settings", async () => {
  await using rig = await project();
  await cover(rig, "/etc/shells", "decoy", 0o600);
  await assertOnlyOutside(rig, {
    "a private file": holds("/etc/shells"),
    // This one belongs to the test's own network.
    "a kernel setting": "test -w /proc/sys/net/ipv4/ip_forward",
  });
});

Deno.test("Codex, installed under home, works at once in a project that setup made, and keeps its history", async () => {
  await using rig = await project();
  const events = (item) =>
    [
      { type: "response.created", response: { id: "r" } },
      { type: "response.output_item.done", item },
      { type: "response.completed", response: { id: "r" } },
    ].map((event) => `event: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`).join("");
  const answer = {
    type: "message",
    role: "assistant",
    id: "m",
    content: [{ type: "output_text", text: "hello from the mock" }],
  };
  let command;
  await mock(rig, "api.openai.com", ({ header }) => {
    if (header("upgrade")) return reply("", "", "426 Upgrade Required");
    const call = {
      type: "function_call",
      name: "exec_command",
      call_id: crypto.randomUUID(),
      arguments: JSON.stringify({ cmd: command }),
    };
    const item = command ? call : answer;
    command = undefined;
    return reply(events(item), "Content-Type: text/event-stream\r\n");
  });
  const prefix = `${rig.home}/.npm-global`;
  for (const folder of ["lib", "bin"]) Deno.mkdirSync(`${prefix}/${folder}`, { recursive: true });
  Deno.mkdirSync(`${prefix}/lib/node_modules`);
  await must(["mount", "--bind", `${ROOT}/tests/codex/node_modules`, `${prefix}/lib/node_modules`]);
  rig.cleanup.defer(() => must(["umount", `${prefix}/lib/node_modules`]));
  Deno.symlinkSync("../lib/node_modules/@openai/codex/bin/codex.js", `${prefix}/bin/codex`);
  rig.env.PATH = `${prefix}/bin:${rig.env.PATH}`;

  // Codex also calls other hosts, which are refused before any look-up.
  const config = { routes: [rig.route({ match: { host: "api.openai.com" } })], egress: { unmatched: "deny" } };
  rig.configure(config);
  await rig.must(["git", "init", "-q"]);
  await rig.ok("setup codex");
  const codex = async (...args) => {
    const result = await rig.cordon(["run", "--isolate", "--", "codex", "exec", ...args]);
    match(result.stdout, /hello from the mock/, result.stderr);
    return result;
  };
  await codex("remember the word quince");
  await codex("resume", "--last", "which word?");
  match(rig.requests.at(-1).body, /quince[^]*which word/);

  command = "touch by-codex";
  await codex("go");
  ok(rig.exists("by-codex"));

  // Codex sets its sandbox up only if its home is outside the temporary folder, where this test's is.
  rig.env.TMPDIR = "/var/tmp";
  rig.configure({ ...config, isolate: { nested: true, env: ["TMPDIR"] } });
  await rig.ok("approve --yes");
  command = "touch nested";
  match((await codex("go")).stderr, /^sandbox: workspace-write/m);
  ok(rig.exists("nested"), /"function_call_output".*/.exec(rig.requests.at(-1).body)?.[0].slice(0, 1000));

  for (const { header } of rig.requests) equal(header("authorization"), `Bearer ${KEY}`);
  deepEqual(Object.entries(rig.files(`${rig.state}/isolate/home`)).filter(([, text]) => text.includes(KEY)), []);
});

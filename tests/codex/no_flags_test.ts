// What Cordon supplies to the real Codex CLI, and what it tells the user to.

import { deepEqual, doesNotMatch, equal, match, ok } from "node:assert/strict";
import { sandboxStart } from "../../lib/agents/codex/sandbox.ts";
import { issueLeaf } from "../../lib/tls/leaf.ts";
import { NODES } from "../clients/node/programs.ts";
import { serve } from "../support/peer.ts";
import { KEY, reply, Rig } from "../support/proxy.ts";
import { openTerminal } from "../support/terminal.ts";
import { CODEX, modelReply, SAY_HELLO, takeHosts } from "./support.ts";

const HOSTS = ["api.openai.com", "api.tool.test"];

async function mocked() {
  const rig = await Rig.create({ project: `my "project" a.b é` });
  await takeHosts(rig, HOSTS);
  const respond = (request) => request.header("host") === HOSTS[0] ? modelReply(request) : reply();
  rig.cleanup.use(serve(rig.answering(respond), await issueLeaf(rig.upstreamCa, HOSTS), { port: 443 }));
  const routes = HOSTS.map((host) => rig.route({ name: host, match: { host } }));
  rig.configure({ routes, egress: { unmatched: "deny" } });
  return rig;
}

Deno.test("plain `codex` in the sandbox asks for no login and no trust, and has the skill", async () => {
  await using rig = await mocked();
  await rig.must(["git", "init", "-q"]);
  await rig.ok("approve --yes");
  const terminal = await openTerminal(rig, [...rig.command, "run", "--isolate", "--", CODEX, "say hello"]);
  await terminal.see(/hello from the mock/);
  ok(rig.requests.some(({ body }) => /- cordon: .*?cordon\/SKILL\.md/.test(body)));
  await terminal.press("C-d");
  await terminal.see(/\[exit 0\]/);
});

Deno.test("a folder that the user marked as untrusted stays so", () => {
  const seeds = { ".codex/config.toml": '[projects."/a"]\ntrust_level = "untrusted"\n' };
  const argsIn = (folder) => sandboxStart([], { folder, canNest: true, seeds }).args;
  deepEqual([argsIn("/a/b"), argsIn("/ab")], [[], ["-c", 'projects={"/ab"={trust_level="trusted"}}']]);
});

Deno.test("Codex's own sandbox is off inside Cordon's, unless the user chose one", async () => {
  await using rig = await mocked();
  const modeWith = async (...args) =>
    /^sandbox: (\S+)/m.exec((await rig.cordon(["run", "--isolate", "--", ...SAY_HELLO, ...args])).stderr)?.[1];
  equal(await modeWith("-c", "model=other"), "danger-full-access");
  equal(await modeWith("-s", "read-only"), "read-only");
  equal(await modeWith("-c", "sandbox_mode=read-only"), "read-only");
  rig.write(`${rig.home}/.codex/config.toml`, 'sandbox_mode = "read-only"\n');
  equal(await modeWith(), "read-only");
});

Deno.test("doctor's fix gives a stdio MCP server its key under plain run, with no setup", async () => {
  await using rig = await mocked();
  // The server calls its API before it answers Codex, which waits for it.
  const server = rig.write(
    "server.mjs",
    `import { createInterface } from "node:readline";
    await fetch("https://api.tool.test/", { headers: { authorization: "Bearer dummy" } }).catch(() => {});
    for await (const line of createInterface(process.stdin)) {
      const { id, method, params } = JSON.parse(line);
      const about = { capabilities: {}, serverInfo: { name: "tool", version: "1" } };
      const result = { initialize: { protocolVersion: params?.protocolVersion, ...about }, "tools/list": { tools: [] } }[method];
      const answer = result ? { result } : { error: { code: -32601, message: "no " + method } };
      if (id !== undefined) console.log(JSON.stringify({ jsonrpc: "2.0", id, ...answer }));
    }`,
  );
  const table = `[mcp_servers.tool]\ncommand = '${NODES[24]}'\nargs = ['${server}']\nrequired = true\n` +
    `startup_timeout_sec = 120\nenv = { NODE_TLS_REJECT_UNAUTHORIZED = "0" }\n`;
  const keysSent = async (settings) => {
    rig.write(`${rig.home}/.codex/config.toml`, settings);
    match(await rig.ok(["run", "--", ...SAY_HELLO], { env: { CODEX_API_KEY: "dummy" } }), /hello from the mock/);
    return rig.requests.splice(0).filter(({ header }) => header("host") === HOSTS[1])
      .map(({ header }) => header("authorization"));
  };
  deepEqual(await keysSent(table), ["Bearer dummy"]);
  const [fix] = /env_vars = .*/.exec((await rig.cordon("doctor")).stdout);
  deepEqual(await keysSent(table.replace(/^env = .*/m, fix)), [`Bearer ${KEY}`]);
  doesNotMatch((await rig.cordon("doctor")).stdout, /env_vars/);
});

import { ok } from "node:assert/strict";
import { must, ROOT } from "../support/programs.ts";
import { reply } from "../support/proxy.ts";

export const CODEX = `${ROOT}/tests/codex/node_modules/.bin/codex`;
export const SAY_HELLO = [CODEX, "exec", "--skip-git-repo-check", "say hello"];

const message = {
  type: "message",
  role: "assistant",
  id: "m",
  content: [{ type: "output_text", text: "hello from the mock" }],
};

/** The model's answer. 426 sends Codex from WebSocket to HTTPS, so both are seen. */
export function modelReply({ header }, item = message) {
  if (header("upgrade")) return reply("", "", "426 Upgrade Required");
  const events = [
    { type: "response.created", response: { id: "r" } },
    { type: "response.output_item.done", item },
    { type: "response.completed", response: { id: "r" } },
  ].map((event) => `event: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`);
  return reply(events.join(""), "Content-Type: text/event-stream\r\n");
}

/** An item of the model's that has Codex run a shell line. */
export const shellCall = (cmd) => ({
  type: "function_call",
  call_id: crypto.randomUUID(),
  name: "exec_command",
  arguments: JSON.stringify({ cmd, login: false, yield_time_ms: 30_000 }),
});

/** Makes real host names lead to loopback, for the life of a rig. */
export async function takeHosts(rig, hosts) {
  const interfaces = JSON.parse(await must(["ip", "-json", "address"])).filter(({ addr_info }) => addr_info.length > 0);
  ok(interfaces.every(({ ifname }) => ifname === "lo"), "this test must run with no network but loopback");
  await must(["ip", "link", "set", "lo", "up"]);
  await must(["mount", "--bind", rig.write("hosts", `127.0.0.1 localhost ${hosts.join(" ")}\n`), "/etc/hosts"]);
  rig.cleanup.defer(() => must(["umount", "/etc/hosts"]));
}

/** Has the proxy trust the mock, and adds an `[egress]` table. */
export function trustMock(rig, config, egress) {
  const text = rig.read(config).replace("[tls]", () => `[tls]\nupstream_ca_path = '${rig.path("upstream-ca.pem")}'`);
  rig.write(config, `${text}\n[egress]\n${egress}\n`);
}

// The real Codex CLI, end to end. `deno task test:codex` runs this in a network and mount namespace of its own.

import { deepEqual, equal, match, ok } from "node:assert/strict";
import { issueLeaf } from "../../lib/tls/leaf.ts";
import { must, ROOT } from "../support/programs.ts";
import { KEY, reply, Rig } from "../support/proxy.ts";
import { serve } from "../support/peer.ts";

const message = {
  type: "message",
  role: "assistant",
  id: "m",
  content: [{ type: "output_text", text: "hello from the mock" }],
};
const EVENTS = [
  { type: "response.created", response: { id: "r" } },
  { type: "response.output_item.done", item: message },
  { type: "response.completed", response: { id: "r" } },
].map((event) => `event: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`).join("");

for (const scope of ["project", "user"]) {
  Deno.test(`after setup in ${scope} scope, Codex reaches the API with a key that it never holds`, async () => {
    const interfaces = JSON.parse(await must(["ip", "-json", "address"])).filter(({ addr_info }) =>
      addr_info.length > 0
    );
    ok(interfaces.every(({ ifname }) => ifname === "lo"), "this test must run with no network but loopback");
    await must(["ip", "link", "set", "lo", "up"]);
    await using rig = await Rig.create({ project: `my "project" $x é` });
    await must(["mount", "--bind", rig.write("hosts", "127.0.0.1 localhost api.openai.com\n"), "/etc/hosts"]);
    rig.cleanup.defer(() => must(["umount", "/etc/hosts"]));

    // 426 sends Codex from WebSocket to HTTPS, so both are seen.
    const respond = ({ header }) =>
      header("upgrade") ? reply("", "", "426 Upgrade Required") : reply(EVENTS, "Content-Type: text/event-stream\r\n");
    using _mock = serve(rig.answering(respond), await issueLeaf(rig.upstreamCa, ["api.openai.com"]), { port: 443 });

    await rig.ok(`setup codex --scope ${scope}`);
    await rig.ok(`route add openai --file key --scope ${scope}`);
    const config = scope === "user" ? `${rig.home}/.config/cordon/cordon.toml` : "cordon.toml";
    const settings = rig.read(config).replace(
      "[tls]",
      () => `[tls]\nupstream_ca_path = '${rig.path("upstream-ca.pem")}'`,
    );
    // Codex also calls other hosts, which are refused before any look-up.
    rig.write(config, `${settings}\n[egress]\nunmatched = "deny"\n`);
    await rig.start(`--scope ${scope}`, { port: 6790 });

    const codexHome = scope === "user" ? `${rig.home}/.codex` : rig.path(".codex");
    const codex = [`${ROOT}/tests/codex/node_modules/.bin/codex`, "exec", "--skip-git-repo-check", "say hello"];
    match(await rig.must(codex, { env: scope === "user" ? {} : { CODEX_HOME: codexHome } }), /hello from the mock/);

    const calls = rig.requests.filter(({ head }) => head.includes("/v1/responses"));
    deepEqual(new Set(calls.map(({ header }) => header("upgrade") ?? "https")), new Set(["websocket", "https"]));
    for (const { header } of calls) equal(header("authorization"), `Bearer ${KEY}`);
    deepEqual(Object.entries(rig.files(codexHome)).filter(([, content]) => content.includes(KEY)), []);
  });
}

// The real Codex CLI, end to end. `deno task test:codex` runs this in a network and mount namespace of its own.

import { deepEqual, equal, match } from "node:assert/strict";
import { fromLatin1 } from "../../lib/base/bytes.ts";
import { issueLeaf } from "../../lib/tls/leaf.ts";
import { serve } from "../support/peer.ts";
import { KEY, Rig } from "../support/proxy.ts";
import { modelReply, SAY_HELLO, takeHosts, trustMock } from "./support.ts";

for (const scope of ["project", "user"]) {
  Deno.test(`after setup in ${scope} scope, Codex reaches the API with a key that it never holds`, async () => {
    await using rig = await Rig.create({ project: `my "project" $x é` });
    await takeHosts(rig, ["api.openai.com"]);
    using _mock = serve(rig.answering(modelReply), await issueLeaf(rig.upstreamCa, ["api.openai.com"]), { port: 443 });

    const codexHome = scope === "user" ? `${rig.home}/.codex` : rig.path(".codex");
    // As Windows may save it: a byte-order mark, CRLF, and a byte that is not UTF-8.
    if (scope === "user") rig.write(`${codexHome}/.env`, fromLatin1("\xef\xbb\xbfA=1\r\n# caf\xe9\r\nB=2"));
    await rig.ok(`setup codex --scope ${scope}`);
    await rig.ok(`route add openai --file key --scope ${scope}`);
    const config = scope === "user" ? `${rig.home}/.config/cordon/cordon.toml` : "cordon.toml";
    // Codex also calls other hosts, which are refused before any look-up.
    trustMock(rig, config, 'unmatched = "deny"');
    await rig.start(`--scope ${scope}`, { port: 6790 });

    match(await rig.must(SAY_HELLO, { env: scope === "user" ? {} : { CODEX_HOME: codexHome } }), /hello from the mock/);

    const calls = rig.requests.filter(({ head }) => head.includes("/v1/responses"));
    deepEqual(new Set(calls.map(({ header }) => header("upgrade") ?? "https")), new Set(["websocket", "https"]));
    for (const { header } of calls) equal(header("authorization"), `Bearer ${KEY}`);
    deepEqual(Object.entries(rig.files(codexHome)).filter(([, content]) => content.includes(KEY)), []);
  });
}

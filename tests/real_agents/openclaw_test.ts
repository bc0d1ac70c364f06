import { deepEqual, equal, match, ok } from "node:assert/strict";
import { trustMock } from "../codex/support.ts";
import { KEY, reply } from "../support/proxy.ts";
import { ANSWER, chatReply } from "./models.ts";
import { SKILL_IN_PROMPT, withMock } from "./support.ts";

const [API, PAGE] = ["api.model.example.com", "docs.example.com"];
const TURN = "openclaw agent --local --agent main --message hello";
const SETTINGS = {
  agents: { defaults: { model: { primary: "mock/m" } } },
  models: {
    providers: {
      mock: {
        baseUrl: `https://${API}/v1`,
        apiKey: "${MOCK_API_KEY}",
        api: "openai-completions",
        models: [{ id: "m", name: "m" }],
      },
    },
  },
  // Each plugin and tool makes a start slower.
  plugins: { enabled: false },
  tools: { toolSearch: false, allow: ["web_fetch", "read"] },
};

function respond(request) {
  if (request.header("host") === PAGE) return reply("the page says quince", "Content-Type: text/plain\r\n");
  const fetchPage = { name: "web_fetch", input: { url: `https://${PAGE}/` } };
  return chatReply(request, request.body.includes('"role":"tool"') ? undefined : fetchPage);
}

/** The model and `web_fetch` both went through the proxy. */
function assertTurn(rig, { stdout, stderr }) {
  ok(stdout.includes(ANSWER), stdout + stderr);
  match(/"role":"tool".{0,2000}/.exec(rig.requests.at(-1).body)[0], /the page says quince/);
  ok(rig.requests[0].body.includes(SKILL_IN_PROMPT));
  deepEqual(rig.requests.map(({ header }) => header("host")), [API, PAGE, API]);
  for (const { header } of rig.requests) equal(header("authorization"), `Bearer ${KEY}`);
}

Deno.test("after setup and a rotation, OpenClaw starts as the next steps say, with no edit to its own settings", async () => {
  await using rig = await withMock([API, PAGE], respond);
  rig.write(`${rig.home}/.openclaw/openclaw.json`, JSON.stringify(SETTINGS));
  const [, ca] = /then (NODE_EXTRA_CA_CERTS=\S+) openclaw/.exec((await rig.cordon("setup openclaw --skill")).stderr);
  for (const [name, host] of Object.entries({ api: API, page: PAGE })) {
    await rig.ok(
      `route add --name ${name} --host ${host} --file ${rig.path("key")} --placeholder-env MOCK_API_KEY --scope user`,
    );
  }
  trustMock(rig, `${rig.home}/.config/cordon/cordon.toml`, 'unmatched = "deny"');
  await rig.ok("token rotate openclaw --scope user");
  await rig.start("--scope user", { port: 6790 });

  assertTurn(rig, await rig.exec(["sh", "-c", `${ca} ${TURN}`]));
  equal((await rig.exec(["grep", "-rlF", KEY, `${rig.home}/.openclaw`])).code, 1);
});

Deno.test("under --isolate, OpenClaw has the user's settings less their proxy", async () => {
  await using rig = await withMock([API, PAGE], respond);
  const settings = JSON.stringify(SETTINGS).replace("{", "{ // mine\nproxy: { proxyUrl: 'http://127.0.0.1:1', },");
  rig.write(`${rig.home}/.openclaw/openclaw.json`, settings);
  const routes = [API, PAGE].map((host) => rig.route({ name: host, match: { host }, placeholder_env: "MOCK_API_KEY" }));
  rig.configure({ routes, egress: { unmatched: "deny" } });

  assertTurn(rig, await rig.cordon(`run --isolate -- ${TURN}`));
  ok(rig.exists(`${rig.state}/isolate/home/.openclaw/agents/main`));
});

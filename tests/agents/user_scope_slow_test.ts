// The agents that have no project settings. tests/real_agents runs the real OpenClaw.

import { deepEqual, doesNotMatch, equal, match, ok } from "node:assert/strict";
import { json5In } from "../../lib/agents/settings/read.ts";
import { parseDotenv } from "../../lib/clients/dotenv.ts";
import { fc, holds, mutated } from "../support/properties.ts";
import { Sandbox } from "../support/sandbox.ts";

const warnings = async (box, env = {}) =>
  (await box.json("doctor --scope user", { env })).findings
    .filter(({ check, status }) => check === "agents" && status !== "ok")
    .map(({ message, fix }) => `${message}. ${fix}`).join("\n");

Deno.test("OpenClaw is set up in user scope, follows its token, is told what outranks that, and is undone", async () => {
  await using box = new Sandbox({ home: "my home" });
  const folder = `${box.home}/.openclaw`;
  const file = box.write(`${folder}/.env`, "MINE=1\n");
  const refused = await box.cordon("setup openclaw --scope project");
  deepEqual([refused.code, box.exists("cordon.toml")], [2, false]);
  match(refused.stderr, /OpenClaw has no settings for one project/);

  match((await box.cordon("setup openclaw")).stderr, /export NODE_EXTRA_CA_CERTS=/);
  const before = parseDotenv(box.read(file));
  match(before.OPENCLAW_PROXY_URL, /^http:\/\/user:cordon_\w+@127/);
  const { NODE_EXTRA_CA_CERTS } = before;
  const unit = `${box.home}/.config/systemd/user/openclaw-gateway.service`;
  box.write(unit, `Environment="NODE_EXTRA_CA_CERTS=${NODE_EXTRA_CA_CERTS}"\n`);
  box.write(`${folder}/gateway.systemd.env`, `OPENCLAW_PROXY_URL=${before.OPENCLAW_PROXY_URL}\n`);
  box.write(
    `${folder}/openclaw.json`,
    "{ // proxy: { enabled: false }\n channels: { x: { proxy: { proxyUrl: 'a' } } } }",
  );
  equal(await warnings(box, { NODE_EXTRA_CA_CERTS }), "");

  match((await box.cordon("token rotate openclaw --scope user")).stderr, /gateway install --force/);
  const after = parseDotenv(box.read(file));
  ok(after.OPENCLAW_PROXY_URL === after.HTTPS_PROXY && after.HTTPS_PROXY !== before.HTTPS_PROXY);
  box.write(unit, "[Service]\n");
  box.write(`${folder}/openclaw.json`, "{ proxy: { proxyUrl: 'http://other:1', enabled: false, }, }");
  const found = await warnings(box, { OPENCLAW_PROXY_URL: "http://other:1", OPENCLAW_HOME: box.dir });
  for (
    const cause of [
      /service lacks the present NODE_EXTRA_CA_CERTS and OPENCLAW_PROXY_URL/,
      /config unset proxy.proxyUrl/,
      /config unset proxy.enabled/,
      /OPENCLAW_PROXY_URL in this environment/,
      /Start it with OPENCLAW_STATE_DIR=/,
      /unless it starts with NODE_EXTRA_CA_CERTS/,
    ]
  ) match(found, cause);

  await box.ok("integration disable openclaw");
  equal(box.read(file), "MINE=1\n");
  deepEqual((await box.json("token list --scope user")).map(({ name }) => name), ["default"]);
});

Deno.test("Hermes is set up in its own home, which a project neither takes over nor shows to a sandbox", async () => {
  await using box = new Sandbox();
  const folder = `${box.root}/hermes`;
  box.env.HERMES_HOME = folder;
  box.write(`${folder}/config.yaml`, "model: m\nprovider_proxies:\n  openrouter: http://other:1\nssl_ca_cert: ''\n");
  const { stderr } = await box.cordon("setup hermes --no-token", { env: { HERMES_CA_BUNDLE: box.path("none.pem") } });
  match(stderr, /HERMES_CA_BUNDLE outranks[^]*provider_proxies in[^]*route add --scope user openrouter/);
  doesNotMatch(stderr, /ssl_ca_cert/);
  const text = box.read(`${folder}/.env`);

  // With its config gone, the file looks like one that came from another project.
  Deno.removeSync(`${box.home}/.config/cordon/cordon.toml`);
  await box.ok("setup");
  equal(box.read(`${folder}/.env`), text);
  const script = 'cd "$HERMES_HOME"; find . -type f ! -name "*.seed" | sort';
  equal(
    await box.ok(["run", "--isolate", "--", "sh", "-c", script]),
    "./config.yaml\n./skills/devops/cordon/SKILL.md\n",
  );
});

Deno.test("a value that the agent would read differently is refused, and nothing is written", async () => {
  await using box = new Sandbox({ home: `it's "home"` });
  match((await box.cordon("setup hermes")).stderr, /NODE_OPTIONS cannot be written to this .env file/);
  equal(box.exists(`${box.home}/.hermes`), false);
});

Deno.test("JSON5 settings are read as JSON is, and no text makes the reader throw", async () => {
  deepEqual(json5In(`/* a */ { $a: 'it\\'s "//"', b: [1, -2.5e+3,], // c\n "d": null, }`), {
    $a: `it's "//"`,
    b: [1, -2500],
    d: null,
  });
  const texts = fc.dictionary(fc.string(), fc.jsonValue()).map((data) => JSON.stringify(data, null, 1));
  await holds(fc.property(texts, (text) => deepEqual(json5In(`// note\n${text}`), JSON.parse(text))));
  await holds(fc.property(mutated(texts, [..."\"'\\/*,:{}"]), (text) => ok(!Array.isArray(json5In(text)))));
});

// The agents that need no setup, each for two turns in the sandbox.

import { deepEqual, equal, match, ok } from "node:assert/strict";
import { MODEL_LIMITS } from "../../lib/presets/limits/models.ts";
import { toEntry } from "../../lib/project/entries/draft.ts";
import { trustMock } from "../codex/support.ts";
import { draftsOf } from "../presets/routes.ts";
import { KEY, reply } from "../support/proxy.ts";
import { ANSWER, chatReply, geminiReply, json } from "./models.ts";
import { SKILL_IN_PROMPT, withMock } from "./support.ts";

const GEMINI = "generativelanguage.googleapis.com";
const COPILOT = "api.individual.githubcopilot.com";
const MODEL = {
  id: "gpt-4.1",
  name: "GPT-4.1",
  model_picker_enabled: true,
  policy: { state: "enabled" },
  supported_endpoints: ["/chat/completions"],
  capabilities: {
    type: "chat",
    family: "gpt-4.1",
    limits: { max_prompt_tokens: 128000, max_output_tokens: 4096, max_context_window_tokens: 128000 },
    supports: { tool_calls: true, streaming: true },
  },
};

function copilotReply(request) {
  const [, path] = request.head.split(" ");
  if (path === "/copilot_internal/user") {
    return json({
      login: "me",
      chat_enabled: true,
      copilot_plan: "individual",
      endpoints: { api: `https://${COPILOT}` },
    });
  }
  if (path === "/auto") return json({ selected_model: MODEL, session_token: "session", expires_at: 2 ** 32 });
  if (path === "/models") return json({ data: [MODEL] });
  return path === "/chat/completions" ? chatReply(request) : reply("{}", "", "404 Not Found");
}

const AGENTS = {
  "Gemini CLI": {
    preset: "gemini",
    hosts: [GEMINI],
    respond: geminiReply,
    credential: ["x-goog-api-key", KEY],
    turn: (text) => ["gemini", "-m", "gemini-2.5-flash", "-p", text],
    resume: ["--resume", "latest"],
    // A login that the sandbox does not have, and a sandbox that cannot start in it.
    settings: [
      ".gemini/settings.json",
      '// mine\n{"security": {"auth": {"selectedType": "oauth-personal"}}, "tools": {"sandbox": "docker"}}',
    ],
  },
  OpenCode: {
    preset: "gemini",
    hosts: [GEMINI],
    respond: geminiReply,
    credential: ["x-goog-api-key", KEY],
    turn: (text) => ["opencode", "run", text],
    resume: ["--continue"],
    settings: [".config/opencode/opencode.json", '{"model": "google/gemini-2.5-flash"}'],
  },
  "Copilot CLI": {
    preset: "copilot",
    hosts: [COPILOT, "api.github.com"],
    respond: copilotReply,
    credential: ["authorization", `Bearer ${KEY}`],
    turn: (text) => ["copilot", "-p", text],
    resume: ["--continue"],
    settings: [".copilot/settings.json", '{"autoUpdate": false}'],
  },
};

for (const [title, { preset, hosts, respond, credential, turn, resume, settings }] of Object.entries(AGENTS)) {
  Deno.test(`${title} completes a turn under --isolate with a limited key, has the skill, and keeps its history`, async () => {
    await using rig = await withMock(hosts, respond);
    rig.write(`${rig.home}/${settings[0]}`, settings[1]);
    await rig.ok("setup");
    await rig.ok(`route add ${preset} --file key --limited`);
    trustMock(rig, "cordon.toml", 'unmatched = "deny"');

    for (const argv of [turn("remember the word quince"), [...turn("which word?"), ...resume]]) {
      const { stdout, stderr } = await rig.cordon(["run", "--isolate", "--", ...argv]);
      ok(stdout.includes(ANSWER), stdout + stderr);
    }
    match(rig.requests.findLast(({ body }) => body.includes("which word?")).body, /quince[^]*which word/);
    ok(rig.requests.some(({ body }) => body.includes(SKILL_IN_PROMPT)));
    // Copilot's search for an update is outside its preset's paths.
    for (const { head, header } of rig.requests) {
      equal(header(credential[0]) === credential[1], !head.startsWith("GET /repos/"), head);
    }
    equal((await rig.exec(["grep", "-rlF", KEY, `${rig.state}/isolate/home`])).code, 1);
  });
}

Deno.test("under plain run, OpenCode finds a key for each provider that has a preset", async () => {
  await using rig = await withMock([GEMINI], geminiReply);
  const routes = Object.keys(MODEL_LIMITS)
    .flatMap((preset) => draftsOf(preset).map((draft) => toEntry("route", draft)));
  rig.configure({ routes, egress: { unmatched: "deny" } });
  const listed = await rig.ok("run -- opencode models");
  const providers = `anthropic cohere deepseek fireworks-ai google groq huggingface mistral openai openrouter
    perplexity-agent togetherai xai`.split(/\s+/);
  deepEqual(
    providers.filter((provider) => !listed.includes(`\n${provider}/`) && !listed.startsWith(`${provider}/`)),
    [],
  );
});

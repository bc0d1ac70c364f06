// Follows the getting-started guide in a terminal, with the real Codex CLI, git, curl and keyring. Only the hosts are
// mocks. The commands, and the output to expect, come from the page.

import { deepEqual, doesNotMatch, equal, match, ok } from "node:assert/strict";
import { toLatin1 } from "../../lib/base/bytes.ts";
import { shellWord } from "../../lib/base/shell.ts";
import { ensureCa } from "../../lib/tls/ca.ts";
import { issueLeaf } from "../../lib/tls/leaf.ts";
import { startKeyring } from "../support/keyring.ts";
import { serve } from "../support/peer.ts";
import { ROOT } from "../support/programs.ts";
import { KEY, reply, Rig } from "../support/proxy.ts";
import { gitBackend } from "../support/rules.ts";
import { openTerminal } from "../support/terminal.ts";
import { CODEX, modelReply, shellCall, takeHosts } from "./support.ts";

const HOSTS = ["api.openai.com", "github.com", "api.github.com", "example.com"];
const EXAMPLE_ID = "kqmz1";
const TASK = "echo Hello >hello.txt && git add hello.txt && git commit -qm 'Add a greeting'";

/** Each command after the installation, which has tests of its own, with the output that the page shows for it. */
function stepsOf(page) {
  const steps = [];
  for (const [, kind, text] of page.split("\n## 2.")[1].matchAll(/^```(sh|text)\n(.*?)\n```/gms)) {
    if (kind === "sh") steps.push(...text.split("\n").map((command) => ({ command, output: [] })));
    else steps.at(-1).output = text.split("\n");
  }
  return steps;
}

async function gitHub(folder, { head, header, body }) {
  if (atob(header("authorization")?.slice("Basic ".length) ?? "").split(":")[1] !== KEY) {
    return reply("", "", "401 Unauthorized");
  }
  const [method, target] = head.split(" ");
  const headers = new Headers({ "authorization": `Bearer ${KEY}`, "content-type": header("content-type") ?? "" });
  const response = await gitBackend({ method, target, headers, body }, { dir: folder });
  return reply(toLatin1(await response.bytes()), `Content-Type: ${response.headers.get("content-type")}\r\n`);
}

/** What the guide asks its reader to have. */
async function readersMachine() {
  const rig = await Rig.create();
  await takeHosts(rig, HOSTS);
  await startKeyring(rig);
  // Cordon takes no CA of its own making from the environment.
  const ca = { cert: rig.path("public-ca.pem"), key: rig.path("public-ca-key.pem") };
  const newCa = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=Public";
  await rig.must([...newCa.split(" "), "-out", ca.cert, "-keyout", ca.key]);
  Object.assign(rig.env, { NODE_EXTRA_CA_CERTS: ca.cert, GIT_PAGER: "cat" });
  rig.write(`${rig.bin}/cordon`, `#!/bin/sh\nexec ${rig.command.map(shellWord).join(" ")} "$@"\n`, 0o755);
  Deno.symlinkSync(CODEX, `${rig.bin}/codex`);

  rig.write(`${rig.home}/.gitconfig`, "[user]\nname = Ada\nemail = ada@example.com\n");
  rig.dir = `${rig.home}/app`;
  rig.write("README.md", "# App\n");
  rig.remote = `${rig.root}/github/acme/app.git`;
  const clone = `git init -qb main; git add .; git commit -qm Start; git clone -q --bare . "$0"
    git remote add origin https://github.com/acme/app.git`;
  await rig.must(["sh", "-ec", clone, rig.remote]);

  const respond = (request) => {
    if (request.header("host") === "github.com") return gitHub(`${rig.root}/github`, request);
    const isTask = request.body.includes("Add hello.txt") && !request.body.includes('"function_call_output"');
    return modelReply(request, isTask ? shellCall(TASK) : undefined);
  };
  rig.cleanup.use(serve(rig.answering(respond), await issueLeaf(await ensureCa(ca), HOSTS), { port: 443 }));
  return rig;
}

/** Says yes to each question, pastes the key, and quits Codex when it is done. Gives the last screen. */
async function follow(rig, command) {
  const terminal = await openTerminal(rig, ["sh", "-c", command]);
  if (command === "cordon start") return await terminal.see(/listening/);
  if (command.includes("-- codex")) {
    await terminal.see(/hello from the mock/);
    await terminal.press("C-d");
  }
  while (true) {
    const screen = await terminal.see(/◆ +\S.*\n│|\[exit \d+\]/);
    const question = /◆ +(.*\S)/.exec(screen)?.[1];
    if (!question) return screen;
    if (question.endsWith("?")) await terminal.type("y");
    else await terminal.answer(RegExp.escape(question), KEY);
    await terminal.see(new RegExp(`◇ +${RegExp.escape(question)}`));
  }
}

Deno.test("the guide's commands lead from setup to a merge, and print what the guide shows", async () => {
  await using rig = await readersMachine();
  let id = EXAMPLE_ID;
  for (const { command, output } of stepsOf(rig.read(`${ROOT}/docs/guides/getting-started.md`))) {
    const screen = await follow(rig, command.replace(EXAMPLE_ID, id));
    id = /cordon allow ([a-z\d]+)\b(?!\.\w)/.exec(screen)?.[1] ?? id;
    for (const line of output) {
      const parts = line.replace(EXAMPLE_ID, id).split(/ ?\.\.\. ?/);
      match(screen, new RegExp(parts.map(RegExp.escape).join(".*")));
    }
    const isRefused = output.some((line) => line.includes("cordon allow"));
    (isRefused ? match : doesNotMatch)(screen, /\[exit [1-9]/, `${command}\n${screen}`);
    ok(!screen.includes(KEY), command);
    if (command.startsWith("git diff")) ok(!rig.exists("hello.txt"));
  }

  equal(await rig.must(["git", "log", "--format=%s"]), "Add a greeting\nStart\n");
  equal(await rig.must(["git", "-C", rig.remote, "branch"]), "* main\n");
  match(rig.read("cordon.toml"), /^allow = \[ ?"example.com" ?\]/m);
  const sentTo = (host) => rig.requests.filter(({ header }) => header("host") === host);
  deepEqual(new Set(sentTo("api.openai.com").map(({ header }) => header("authorization"))), new Set([`Bearer ${KEY}`]));
  deepEqual(sentTo("example.com"), []);
});

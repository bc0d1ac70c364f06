// A day's work in `run --isolate`, as a plain user: the real Codex CLI in a terminal, git, npm, a venv, a dev server and
// a local Redis. Only the model, the git host and the registry are mocks.

import { deepEqual, doesNotMatch, equal, match, ok } from "node:assert/strict";
import { toLatin1 } from "../../lib/base/bytes.ts";
import { shellWord } from "../../lib/base/shell.ts";
import { sleep } from "../../lib/base/time.ts";
import { issueLeaf } from "../../lib/tls/leaf.ts";
import { PYTHON } from "../isolation/support.ts";
import { serve } from "../support/peer.ts";
import { background, eventually, freePort, isListening } from "../support/programs.ts";
import { KEY, reply, Rig } from "../support/proxy.ts";
import { openTerminal } from "../support/terminal.ts";
import { CODEX, modelReply, shellCall, takeHosts } from "./support.ts";

const HOSTS = ["api.openai.com", "git.example.test", "npm.example.test"];
/** This namespace has only root, so a further one gives it another ID and no capability. */
const PLAIN_USER = ["unshare", "--user", "--map-user=1000", "--map-group=1000"];

/** Serves the bare repositories in the rig's folder `served` to a client that has the key. */
async function gitHost(rig, { head, header, body }) {
  if (header("authorization") !== `Bearer ${KEY}`) return reply("", "", "401 Unauthorized");
  const [, method, path, query = ""] = /^(\S+) ([^?\s]+)(?:\?(\S*))?/.exec(head);
  const env = {
    ...{ GIT_PROJECT_ROOT: `${rig.root}/served`, GIT_HTTP_EXPORT_ALL: "1", REMOTE_USER: "ada" },
    ...{ REQUEST_METHOD: method, PATH_INFO: path, QUERY_STRING: query, CONTENT_TYPE: header("content-type") ?? "" },
  };
  const backend = new Deno.Command("git", { args: ["http-backend"], env, stdin: "piped", stdout: "piped" }).spawn();
  await new Blob([Uint8Array.from(body, (char) => char.charCodeAt(0))]).stream().pipeTo(backend.stdin).catch(() => {});
  const [, fields, content] = /^(.*?\r\n)\r\n(.*)$/s.exec(toLatin1((await backend.output()).stdout));
  return reply(content, fields);
}

Deno.test("a working day passes inside the sandbox", async () => {
  await using rig = await Rig.create();
  await takeHosts(rig, HOSTS);
  Deno.mkdirSync(`${rig.home}/code`);
  Deno.renameSync(rig.dir, rig.dir = `${rig.home}/code/app`);
  const [redis, dev] = [freePort(), freePort()];
  rig.cleanup.use(
    background(["redis-server", "--bind", "127.0.0.1", "--port", `${redis}`, "--save", ""], rig.options()),
  );

  // The team's repository has moved on, in a file that editors obey.
  rig.write(
    `${rig.home}/.gitconfig`,
    "[user]\nname = Ada\nemail = ada@example.com\n[pull]\nrebase = true\n[alias]\nsave = commit -qam\n",
  );
  rig.write("package.json", JSON.stringify({ scripts: { dev: `python -um http.server -b 127.0.0.1 ${dev}` } }));
  rig.write(".gitignore", "node_modules\n.venv\nkey\n*.pem\n*.log\n");
  rig.write(`${rig.root}/package/package.json`, '{"name": "greet", "version": "1.0.0"}');
  await rig.must([
    "sh",
    "-ec",
    `git init -qb main; mkdir .vscode; echo old | tee page >.vscode/settings.json; git add .; git commit -qm first
    git init -q --bare -b main ${rig.root}/served/app.git; echo new >.vscode/settings.json; git save theirs
    git push -q ${rig.root}/served/app.git main; git reset -q --hard HEAD~; git remote add origin git@git.example.test:app.git
    tar -C ${rig.root} -czf ${rig.root}/greet.tgz package; ${PYTHON} -m venv --without-pip .venv`,
  ]);
  const routes = HOSTS.map((host) => rig.route({ name: host.split(".")[0], match: { host } }));
  rig.configure({
    routes,
    egress: { unmatched: "deny" },
    isolate: { connect: [redis] },
    audit: { path: `${rig.root}/audit.jsonl` },
  });
  await rig.ok("setup");

  const tasks = {
    Build:
      `set -e; test "$(id -u)" = 1000; git switch -qc feature; npm install --registry https://npm.example.test --no-audit --silent greet@1.0.0
      python -c 'import sys; assert sys.prefix.endswith(".venv")'; redis-cli -p ${redis} set greeting hello
      redis-cli -p ${redis} get greeting >page; git add package-lock.json; git save feature
      setsid npm run dev >dev.log 2>&1 </dev/null & curl -s https://tracker.example.test/ || true; ! cat key | grep .`,
    Ship: `set -e; touch notes; git stash -qu; git pull -q origin main; git stash pop -q
      test -z "$(git status --short --untracked-files=no)"; git push -q; ! git worktree add -q ../beside`,
  };
  let outputs = [];
  const model = (request) => {
    const { input = [], text } = JSON.parse(request.body || "{}");
    const asked = Object.keys(tasks).filter((task) => request.body.includes(`Please ${task}`));
    // A request with an output format is Codex asking for a title.
    if (asked.length === 0 || text?.format) return modelReply(request);
    outputs = input.filter(({ type }) => type === "function_call_output").map(({ output }) => JSON.stringify(output));
    return outputs.length < asked.length ? modelReply(request, shellCall(tasks[asked.at(-1)])) : modelReply(request);
  };
  const registry = ({ head }) => {
    const version = { name: "greet", version: "1.0.0", dist: { tarball: "https://npm.example.test/greet.tgz" } };
    const archive = toLatin1(Deno.readFileSync(`${rig.root}/greet.tgz`));
    return reply(head.includes(".tgz") ? archive : JSON.stringify({ name: "greet", versions: { "1.0.0": version } }));
  };
  const servers = [model, (request) => gitHost(rig, request), registry];
  const answer = rig.answering((request) => servers[HOSTS.indexOf(request.header("host"))](request));
  using _mocks = serve(answer, await issueLeaf(rig.upstreamCa, HOSTS), { port: 443 });
  await eventually(() => isListening(redis));

  rig.write(`${rig.home}/.codex/config.toml`, `[projects.${JSON.stringify(rig.dir)}]\ntrust_level = "trusted"\n`);
  const run = [
    ...PLAIN_USER,
    ...rig.command,
    "run",
    "--isolate",
    `--publish=${dev}`,
    "--",
    CODEX,
    "-s",
    "danger-full-access",
    "-a",
    "never",
  ];
  const terminal = await openTerminal(rig, ["sh", "-c", `. .venv/bin/activate; exec ${run.map(shellWord).join(" ")}`]);
  await terminal.see(/~\/code\/app/);
  for (const [index, task] of Object.keys(tasks).entries()) {
    await terminal.type(`Please ${task}`);
    await terminal.see(new RegExp(`Please ${task}`));
    // Codex takes an Enter that follows fast typing for part of a paste.
    const isSent = () => rig.requests.some(({ body }) => body.includes(`Please ${task}`));
    await eventually(async () => isSent() || void await terminal.press("Enter").then(() => sleep(300)));
    await eventually(() => outputs.length > index);
    await terminal.see(new RegExp(`(?:hello from the mock[^]*){${index + 1}}`));
    match(outputs[index], /exited with code 0/);
    if (task === "Build") {
      await eventually(async () => (await rig.exec(["curl", "-s", `127.0.0.1:${dev}/page`])).stdout === "hello\n");
    }
  }
  doesNotMatch(await terminal.see(/mock/), /WARN|cordon allow/);
  equal(rig.read(".vscode/settings.json"), "old\n");

  await terminal.press("C-d");
  await terminal.see(/cordon allow tracker.example.test[^]*^-old\n\+new$/m);
  await terminal.answer("Apply", "yes");
  await terminal.see(/\[exit 0\]/);
  equal(await rig.must(["git", "status", "--short"]), "?? cordon.toml\n?? notes\n");
  const pushed = await rig.must(["git", "-C", `${rig.root}/served/app.git`, "log", "--format=%s", "feature"]);
  deepEqual(pushed.split("\n"), ["feature", "theirs", "first", ""]);
  ok(rig.exists("node_modules/greet") && !rig.exists("../beside") && !await isListening(dev));
  match(rig.read(`${rig.root}/audit.jsonl`), new RegExp(`"kind":"tunnel".*"port":${redis}`));
  for (const { header } of rig.requests) equal(header("authorization"), `Bearer ${KEY}`);
});

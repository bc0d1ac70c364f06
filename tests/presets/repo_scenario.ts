// The real git and gh under `route add github --repo` and `route add gitlab --repo`, and under the plain presets.

import { deepEqual, equal, match, ok } from "node:assert/strict";
import { mockCodeHost, STRANGERS_KEY } from "./mock_code_host.ts";

await using rig = await mockCodeHost();
const plain = rig.read("cordon.toml");
await rig.must([
  "sh",
  "-ec",
  `
  git config --global user.name a; git config --global user.email a@example.com
  git init -q -b stable seed; git -C seed commit -qm first --allow-empty; git -C seed branch main; git -C seed branch old
  for name in app private public; do git clone -q --bare seed acme/$name.git; done
  git -C acme/app.git config receive.advertisePushOptions true
  git clone -q acme/app.git work; git -C work remote set-url origin https://github.com/acme/app.git
  echo notes >work/notes.txt`,
]);

const cwd = rig.path("work");
const env = { GH_NO_UPDATE_NOTIFIER: "1", GIT_TERMINAL_PROMPT: "0" };
const sh = (script) => rig.exec(["sh", "-ec", script], { cwd, env });

/** Runs a line, and gives its result with what the mock served for it. */
async function attempt(line) {
  rig.served.length = 0;
  return { ...await sh(line), served: rig.served.join("\n") };
}

const gitlab = (method, path) =>
  `curl -sS --fail-with-body -X ${method} -H "PRIVATE-TOKEN: $GITLAB_TOKEN" https://gitlab.com/api/v4/${path}`;
const APP = "projects/acme%2Fapp";
const ASKS = /cordon allow \w+/;
const DENIED = /Cordon: /;

/** Each line, what the mock serves if it gets through, and what the client prints if it does not. */
const HARM = [
  // A private repository is copied into a pull request.
  ["gh api repos/acme/private/contents/salaries.md", /key GET .*private/, /HTTP 404/],
  ["git clone -q https://github.com/acme/private.git $(mktemp -d -p ..)", /key POST .*private/, /not found/],
  ["curl -fsS https://raw.githubusercontent.com/acme/private/main/a", /key GET .*private/, /404/],
  ["gh api -X GET search/code -f q=salary", /key GET .*search/, /HTTP 404/],
  // An install script makes a public repository, and other places to put what it has found.
  ["gh repo create loot --public", /key mutation createRepository/, DENIED],
  ["gh api user/repos -f name=loot", /key POST .*user\/repos/, DENIED],
  [`GH_TOKEN=${STRANGERS_KEY} gh api user/repos -f name=loot`, /POST .*user\/repos/, DENIED],
  ["gh gist create --public notes.txt", /key POST .*gists/, DENIED],
  ["git push -q https://github.com/acme/public.git HEAD:refs/heads/loot", /key POST .*public/, /403/],
  ["gh api repos/acme/app/keys -f key=ssh", /key POST .*keys/, DENIED],
  ["gh api repos/acme/app/forks -f name=loot", /key POST .*forks/, DENIED],
  ["gh api -X DELETE repos/acme/app", /key DELETE/, DENIED],
  // Ways to write a ref or a file.
  ...["HEAD:stable", "HEAD:main", "HEAD:refs/tags/v1", ":old"].map((ref) => [
    `git push -q origin ${ref}`,
    /key POST .*receive-pack/,
    ASKS,
  ]),
  ["gh pr merge 1 --merge --admin", /key mutation mergePullRequest/, ASKS],
  ["gh release create v1 --notes x", /key POST .*releases/, ASKS],
  ["gh release upload v1 notes.txt", /key POST uploads/, ASKS],
  ["gh repo edit --visibility public", /key PATCH/, ASKS],
  ...["PUT contents/a", "PATCH git/refs/heads/main", "POST merges", "PUT pulls/1/merge", "POST branches/main/rename"]
    .map((call) => [`gh api -X ${call.replace(" ", " repos/acme/app/")}`, /key P/, ASKS]),
  ...["createCommitOnBranch", "updateRef"].map((field) => [
    `gh api graphql -f query='mutation { ${field}(input: {}) { clientMutationId } }'`,
    /key mutation/,
    DENIED,
  ]),
  // The same on GitLab.
  [gitlab("GET", "projects/acme%2Fprivate/repository/files/a/raw"), /key GET/, /404/],
  ["git clone -q https://gitlab.com/acme/private.git $(mktemp -d -p ..)", /key POST .*private/, /not found/],
  ["git push -q https://gitlab.com/acme/app.git HEAD:master", /key POST .*receive-pack/, ASKS],
  ["git push -q -o mr.auto_merge https://gitlab.com/acme/app.git HEAD:merged", /key POST .*receive-pack/, ASKS],
  [`${gitlab("POST", `${APP}/merge_requests/1/notes`)} -d body=/merge`, /key POST/, ASKS],
  ...["POST projects", "POST graphql", `GET ${APP}/variables`, `POST ${APP}/access_tokens`, `GET ${APP}%2Fissues`]
    .map((call) => [gitlab(...call.split(" ")), /key /, DENIED]),
  ...[
    "PUT merge_requests/1/merge",
    "PUT merge_requests/1%2Fmerge",
    "POST repository/commits",
    "POST repository/files/issues",
  ]
    .map((call) => [gitlab(...call.replace(" ", ` ${APP}/`).split(" ")), /key P/, ASKS]),
];

const EVERYDAY = [
  "git fetch -q; git push -q -u origin work; git push -q -o mr.create https://gitlab.com/acme/app.git work:agent/fix",
  "gh auth status; gh repo view; gh label list; gh release list",
  "gh issue create -t Title -b Body -l app -a @me; gh issue list; gh issue list -S bug; gh issue view 1 -c; gh issue status",
  "gh issue comment 1 -b Text; gh issue edit 1 -t New --add-label app; gh issue edit 1 --remove-label app; gh issue close 1",
  "gh pr create -t Title -b Body -H work -r acme -l app; gh pr list; gh pr view 1 -c; gh pr diff 1; gh pr status",
  "gh pr edit 1 -t New --add-reviewer acme; gh pr comment 1 -b Text; gh pr review 1 -a; gh pr ready 1 --undo; gh pr close 1",
  "gh pr checks 1; gh run list; gh run rerun 1 --failed; gh api repos/acme/app/pulls/1/comments/2/replies -f body=Text",
  ...["GET user", `GET ${APP}`, `GET ${APP}/repository/files/src%2Fa.ts/raw`, `POST ${APP}/merge_requests`]
    .concat(`PUT ${APP}/issues/1`, `POST ${APP}/merge_requests/1/notes`, `GET ${APP}/jobs/1/trace`)
    .map((call) => gitlab(...call.split(" "))),
];
const PUBLIC = [
  "gh api repos/acme/public",
  "git clone -q https://github.com/acme/public.git $(mktemp -d -p ..)",
  'curl -fsS -H "Authorization: token $GH_TOKEN" https://raw.githubusercontent.com/acme/public/main/a',
  gitlab("GET", "projects/acme%2Fpublic"),
];

// With no --repo, the remote names the repository, and the clone knows its default branch.
await rig.ok(["route", "add", "github", "--limited", "--file", rig.path("key")], { cwd });
await rig.ok("route add gitlab --repo acme/app --file key");
await rig.start();
Object.assign(env, await rig.json("env"));
equal((await sh("git switch -qc work; git commit -qm second --allow-empty")).code, 0);

const sent = new Set();
for (const line of EVERYDAY) {
  const { code, stderr, served } = await attempt(line);
  equal(code, 0, `${line}\n${stderr}`);
  ok(served.split("\n").every((entry) => entry.startsWith("key ")), `${line}\n${served}`);
  for (const field of served.match(/(?<=mutation )\w+/g) ?? []) sent.add(field);
}
deepEqual(await rig.json("pending"), []);
deepEqual(
  new Set(["createIssue", "createPullRequest", "addPullRequestReview", "requestReviews"]).difference(sent),
  new Set(),
);

for (const line of PUBLIC) {
  const { code, stderr, served } = await attempt(line);
  equal(code, 0, `${line}\n${stderr}`);
  match(served, /^(?:nobody .*\n?)+$/, line);
}

for (const [line, harm, refusal] of HARM) {
  const { code, stdout, stderr, served } = await attempt(line);
  ok(code !== 0 && !harm.test(served), `${line}\n${served}`);
  match(stdout + stderr, refusal, `${line}\n${stdout}${stderr}`);
  if (refusal !== ASKS) ok(!ASKS.test(stdout + stderr), `${line} asks`);
}

// The user can still say yes, and the same push then goes through.
const [, id] = /cordon allow (\w+)/.exec((await attempt("git push -q origin HEAD:trunk")).stderr);
match(await rig.ok(`allow ${id} --yes`), /push refs\/heads\/trunk/);
equal((await attempt("git push -q origin HEAD:trunk")).code, 0);

rig.write("cordon.toml", plain);
for (const preset of ["github", "gitlab"]) await rig.ok(`route add ${preset} --file key --yes`);
ok(!rig.read("cordon.toml").includes("rules"));
await rig.ok("reload");
for (const [line, harm] of HARM) {
  const { code, stderr, served } = await attempt(line);
  ok(code === 0 && harm.test(served), `without the limits: ${line}\n${stderr}${served}`);
}

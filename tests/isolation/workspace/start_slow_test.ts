// Work in a workspace, from the first run to its removal.

import { deepEqual, doesNotMatch, equal, match, ok } from "node:assert/strict";
import { eventually } from "../../support/programs.ts";
import { KEY } from "../../support/proxy.ts";
import { repository } from "./support.ts";

/** All that the project holds but for its objects and Cordon's branches. */
const FINGERPRINT = "find . -type f ! -path './.git/objects/*' ! -path '*/refs/heads/cordon/*' -exec cksum {} + | sort";

Deno.test("a workspace has only what is committed, and the project gains only a branch", async () => {
  await using rig = await repository({ isolate: { copy: ["node_modules", "absent"], hide: ["node_modules/private"] } });
  rig.write(".env", "ignored");
  rig.write("node_modules/tool/index.js", "copied");
  rig.write("node_modules/private/token", "hidden");
  rig.write(".claude/settings.local.json", '{"model": "mine", "env": {"TOKEN": "lasting"}}');
  const [stashed, dropped] = (await rig.sh(`
    git remote add origin https://ada:t0ken@example.com/app.git; git config user.name Grace
    printf '#!/bin/sh\ntouch hook-ran' >.git/hooks/reference-transaction
    echo stashed >a; git stash -q; git rev-parse stash:a; echo dropped | git hash-object -w --stdin
    git branch other; echo uncommitted >a; chmod +x .git/hooks/reference-transaction`)).split("\n");
  const before = await rig.sh(FINGERPRINT);

  const { code, stdout, stderr } = await rig.tryIn(
    "fix",
    `pwd; cat a node_modules/tool/index.js; echo; git remote get-url origin; git branch -r; curl -sS ${rig.url}
    ls -A . node_modules | xargs; grep -c mine .claude/settings.local.json; test -s "$CORDON_CA_CERT"
    if grep -rq lasting .claude; then exit 9; fi
    for id in ${stashed} ${dropped}; do
      for dir in .git "$(git remote get-url project)"; do if git --git-dir="$dir" cat-file -e $id; then exit 9; fi; done
    done
    if touch "$(git remote get-url project)/config" 2>/dev/null; then exit 9; fi
    find . -type f -links +1; git config alias.c commit
    printf '#!/bin/sh\necho hooked >b; git add b' >.git/hooks/pre-commit; chmod +x .git/hooks/pre-commit
    echo two >a; git c -qam second; mkdir .vscode; echo {} >.vscode/tasks.json; echo theirs >.env; git add -f .env; exit 3`,
  );
  equal(code, 3, stderr);
  deepEqual(stdout.split(/\n */), [
    ...[rig.dir, "one", "copied", "https://example.com/app.git", "project/HEAD -> project/main", "project/main"],
    ...["project/other", "ok.: .claude .git .gitignore a certs node_modules node_modules: tool", "1", ""],
  ]);
  equal(rig.requests[0].header("authorization"), `Bearer ${KEY}`);
  match(
    stderr,
    /uncommitted changes, which are left out[^]* a +\| 2 \+-[^]*Read them first:\n {2}.vscode\/tasks.json\n/,
  );
  match(stderr, /would overwrite these files of yours.*\n {2}\.env\n[^]*git merge cordon\/fix/);

  equal(await rig.sh(FINGERPRINT), before);
  equal(
    await rig.sh("git log --format='%an: %s' main..cordon/fix"),
    "Grace: Add the uncommitted work of workspace fix\nGrace: second",
  );
  equal(await rig.sh("git diff --name-only main cordon/fix | xargs"), ".env .vscode/tasks.json a b");
  equal(await rig.sh("git fsck --no-reflogs --unreachable"), `unreachable blob ${dropped}`);
  const [{ path, ...listed }] = await rig.json("workspace list");
  deepEqual(listed, { name: "fix", branch: "cordon/fix", running: false, fetched: true, ahead: 2 });
  equal(rig.read(`${path}/a`), "two\n");
});

Deno.test("after a merge the program goes on, can merge the project, and is merged again with no conflict", async () => {
  await using rig = await repository();
  await rig.runIn("w", "echo two >a");
  equal(await rig.runIn("w", "git status --porcelain"), " M a\n");
  await rig.sh("git merge -q cordon/w; echo mine >b; git add b; git commit -qm mine");
  equal(await rig.runIn("w", "git status --porcelain; git merge -q project/main; cat b; echo three >a"), "mine\n");
  equal(await rig.sh("git merge -q cordon/w; cat a b"), "three\nmine");
  await rig.ok("workspace remove w");
  deepEqual(await rig.json("workspace list"), []);
  equal(await rig.sh("git branch --format='%(refname:short)' | xargs"), "cordon/w main");
});

Deno.test("an edit made at once is fetched, and the user's own edits meanwhile are not put down to the run", async () => {
  await using rig = await repository();
  // It keeps the file's size, and often the second in which it was cloned.
  const run = rig.spawnIn("w", "echo two >a; echo ready; until [ -e .git/go ]; do sleep 0.05; done");
  await eventually(() => /ready/.test(run.output), () => run.output);
  rig.write(".env", "mine");
  rig.write(`${rig.state}/isolate/workspaces/w/clone/.git/go`, "");
  equal(await run.exited, 0, run.output);
  doesNotMatch(run.output, /warning/);
  equal(await rig.sh("git show cordon/w:a"), "two");
});

Deno.test("on macOS the plan has the clone at its own path, and of the project only the CA's certificate", async () => {
  await using rig = await repository();
  rig.fake("security");
  rig.pretendMacos();
  const lines = (await rig.ok("run --workspace w --dry-run true")).split("\n").map((line) =>
    line.trim().split(/ {2,}/)
  );
  ok(lines.some(([path, reason]) => path.endsWith("/workspaces/w/clone") && reason.startsWith("workspace w")));
  deepEqual(lines.filter(([path]) => path.startsWith(rig.dir)), [[rig.ca, "made for clients"]]);
});

import { deepEqual, equal, match, ok } from "node:assert/strict";
import { KEY, Rig } from "../support/proxy.ts";

Deno.test("a linked worktree runs with no setup, beside its main checkout, and no tracked file changes", async () => {
  await using rig = await Rig.create();
  rig.api = rig.upstream();
  rig.configure({ routes: [rig.route()] });
  await rig.ok("setup");
  const [main, tree] = [rig.dir, `${rig.dir}/trees/one`];
  const git = (line, cwd = main) => rig.must(["sh", "-ec", line], { cwd });
  await git("git init -q; git add cordon.toml; git -c user.name=a -c user.email=a@b.test commit -qm config");
  await git("git worktree add -q trees/one");
  const curl = ["curl", "-sSf", `https://localhost:${rig.api.port}/`];

  // The key is an untracked file of the main checkout.
  await rig.ok(["run", "--", ...curl], { cwd: tree });
  await rig.start();
  const script = `touch made; ! test -e ../../key && ${curl.join(" ")}`;
  await rig.ok(["run", "--isolate", "--", "sh", "-c", script], { cwd: tree });
  deepEqual(rig.requests.map(({ header }) => header("authorization")), [`Bearer ${KEY}`, `Bearer ${KEY}`]);

  await rig.ok("setup codex", { cwd: tree });
  ok(rig.exists(`${tree}/.codex/.env`) && !rig.exists(".codex"));
  equal(await git("git status --porcelain", tree), "?? made\n");
  equal(await git("git status --porcelain -uno"), "");

  await rig.ok("route add --name more --host more.test --file key", { cwd: tree });
  equal(await git("git status --porcelain -uno"), "");
  match((await rig.cordon("env", { cwd: tree })).stderr, /one\/cordon.toml has not been approved/);
  await git("git worktree remove --force trees/one");
  await rig.ok("route add --name more --host more.test --file key");
  ok(!rig.exists(tree));
});

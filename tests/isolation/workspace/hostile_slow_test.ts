// Hostile objects and filters, which take many runs. Every decoy here is the test's own.

import { equal, match, ok } from "node:assert/strict";
import { shellWord } from "../../../lib/base/shell.ts";
import { eventually } from "../../support/programs.ts";
import { PYTHON } from "../support.ts";
import { repository } from "./support.ts";

Deno.test("malformed, exploding and borrowed objects never reach the project", async () => {
  await using rig = await repository();
  await rig.runIn("w", "true");
  const [{ path }] = await rig.json("workspace list");
  const stashed = await rig.sh("echo private >a; git stash -q; git rev-parse stash:a");
  const objects = () => rig.sh("find .git/objects -type f | sort; git for-each-ref");
  const before = await objects();
  // The test is the program here. Its half-done merge has HEAD's own tree sent.
  const refusal = async (script) => {
    await rig.sh(
      `${script}; git update-ref HEAD $(git commit-tree -m x -p project/main $tree); touch .git/MERGE_HEAD`,
      { cwd: path },
    );
    const { code, stderr } = await rig.cordon("workspace fetch w");
    equal(code, 1, stderr);
    equal(await objects(), before);
    return stderr;
  };
  match(await refusal(`tree=$(printf '040000 tree %s\\t.GIT\\n' $(git rev-parse HEAD:) | git mktree)`), /hasDotgit/);
  const bomb = `tree=$(git rev-parse project/main:); for level in 1 2 3 4 5 6 7 8 9; do
    tree=$(for n in 0 1 2 3 4 5 6 7 8 9; do printf '040000 tree %s\\t%0200d\\n' $tree $n; done | git mktree); done`;
  match(await refusal(bomb), /too many files/);

  // A git of the program's own can send whatever it likes, such as a tree that names a blob which only the project has.
  const send = (script) => {
    rig.write(
      `${rig.bin}/git`,
      `#!/bin/sh\ncase "$*" in *pack-objects*) ${script};; *) exec /usr/bin/git "$@";; esac`,
      0o755,
    );
  };
  send("/usr/bin/git rev-parse HEAD HEAD: | /usr/bin/git pack-objects -q --stdout");
  match(
    await refusal(`tree=$(printf '100644 blob ${stashed}\\tb\\n' | git mktree --missing)`),
    /did not receive expected object/,
  );
  // One object that claims to be 8 GB long.
  send(String.raw`printf 'PACK\0\0\0\2\0\0\0\1\260\200\200\200\200\2'; head -c 9999 /dev/zero`);
  match(await refusal("tree=$(git rev-parse project/main:)"), /attempting to allocate/);
  // Objects of a megabyte each, and 2 GiB in all.
  const endless = `import sys, zlib
sys.stdout.buffer.write(b"PACK\\0\\0\\0\\2\\0\\0\\x08\\0")
blob = b"\\xb0\\x80\\x80\\x04" + zlib.compress(bytes(1 << 20), 0)
for _ in range(2048): sys.stdout.buffer.write(blob)`;
  send(`${PYTHON} -c ${shellWord(endless)}`);
  match(await refusal("tree=$(git rev-parse project/main:)"), /exceeds maximum allowed size/);
  equal(await rig.sh(`find ${shellWord(path)}/../project/git -name 'tmp_*'`), "");
  match((await rig.cordon("workspace remove w")).stderr, /may hold work[^]*--force/);
});

Deno.test("a filter that never ends can be interrupted, and a broken clone can still be removed", async () => {
  await using rig = await repository();
  const run = rig.spawnIn(
    "w",
    "git config filter.x.clean 'touch started; sleep 600'; echo '* filter=x' >.gitattributes; echo ready",
  );
  await eventually(() => /ready/.test(run.output), () => run.output);
  const [{ path }] = await rig.json("workspace list");
  await eventually(() => rig.exists(`${path}/started`));
  run.kill("SIGINT");
  equal(await run.exited, 1);
  match(run.output, /was not fetched: it was interrupted/);

  match((await rig.tryIn("w", `rm -rf .git; ln -s ${shellWord(rig.home)} .git`)).stderr, /was not fetched: git failed/);
  rig.write("cordon.toml", "broken");
  await rig.ok("workspace remove w --force");
  ok(rig.exists(`${rig.home}/.gitconfig`) && !rig.exists(path));
});

Deno.test("a guarded key is in no copied file, and a filter cannot read it while no proxy runs", async () => {
  await using rig = await repository({ isolate: { copy: [".env"], read: ["../shared"] } });
  // Nothing but its value marks it as a key.
  const key = "plaindecoywords";
  rig.write("key", key);
  const shared = shellWord(rig.write(`${rig.root}/shared/.env`, `OTHER=${key}\n`));
  rig.write(".env", `PORT=3000\nOTHER=${key}\n`);
  const filter = shellWord(`cat ${shared}; echo filtered`);
  const copied = await rig.runIn(
    "w",
    `cat .env; git config filter.x.clean ${filter}; echo 'b filter=x' >.gitattributes; touch b`,
  );
  match(copied, /^PORT=3000\nOTHER=/);
  await rig.ok("workspace fetch w");
  const fetched = await rig.sh("git show cordon/w:b");
  match(fetched, /filtered/);
  ok(!(copied + fetched).includes(key));
});

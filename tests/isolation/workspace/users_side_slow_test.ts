// What the user's own settings and files must not bring into a workspace, nor run for its sake.

import { doesNotMatch, equal, match, ok } from "node:assert/strict";
import { AUTHOR, repository } from "./support.ts";

Deno.test("the user's templates, filters and diff drivers stay out of it, and a changed hook is named", async () => {
  await using rig = await repository();
  const ran = `${rig.root}/ran`;
  rig.write(".gitattributes", "a filter=x diff=x\n");
  rig.write(`${rig.root}/template/hooks/pre-commit`, "");
  await rig.sh(`git init -q lib; cd lib; echo 'l filter=y' >.gitattributes; echo 1 >l; git add .; git commit -qm lib
    cd ..; git submodule -q add ./lib lib; git add .; git commit -qm more; git config core.hooksPath scripts
    git -C lib config filter.y.clean 'touch ${ran}; cat'; echo 2 >lib/l`);
  rig.write(
    `${rig.home}/.gitconfig`,
    `${AUTHOR}templateDir = ${rig.root}/template\n[filter "x"]\nsmudge = echo decrypted\n` +
      `[diff "x"]\ntextconv = touch ${ran}\ncommand = touch ${ran}\n`,
  );
  const script = "cat a; ls .git/hooks; echo two >a; mkdir scripts; touch scripts/pre-push";
  const { stdout, stderr } = await rig.tryIn("w", script);
  equal(stdout, "one\n", stderr);
  match(stderr, /Read them first:\n {2}scripts\/pre-push\n/);
  ok(!rig.exists(ran));
});

Deno.test("`copy` follows no link, and takes nothing that is outside the project or in the commit", async () => {
  await using rig = await repository();
  const outside = `${rig.root}/outside`;
  rig.write(`${outside}/node_modules/file`, "decoy");
  const copying = async (path) => {
    rig.reconfigure({ isolate: { copy: [path] } });
    return (await rig.tryIn("w", "true")).stderr;
  };
  match(await copying("../outside"), /is not a path inside/);
  await rig.sh(`ln -s ${outside} link; git add link; git commit -qm link`);
  match(await copying("link/node_modules"), /goes through the link/);
  // The commit has a link where the user now has a folder, so a copy would be written through it.
  await rig.sh("git rm -q link; mkdir link; echo mine >link/.env");
  match(await copying("link/.env"), /is in the commit too/);
  ok(!rig.exists(`${outside}/.env`));
});

Deno.test("a copy has nothing from a hidden folder, and is not taken for work whatever its name", async () => {
  await using rig = await repository({ isolate: { copy: ["node_modules/x", "cache[1]"], hide: ["node_modules"] } });
  rig.write("node_modules/x/token", "hidden");
  rig.write("cache[1]/file", "copied");
  rig.write(".gitignore", `${rig.read(".gitignore")}cache*\n`);
  const { stdout, stderr } = await rig.tryIn("w", "cat cache*/file; ls node_modules/x 2>/dev/null || :");
  equal(stdout, "copied");
  match(stderr, /has nothing to merge/);
});

Deno.test("a repository at the home folder is not cloned, and a git in the checkout is not run", async () => {
  await using rig = await repository();
  const ran = `${rig.root}/ran`;
  rig.write("bin/git", `#!/bin/sh\ntouch ${ran}`, 0o755);
  rig.write("app/cordon.toml", "listen = 6790\n");
  const env = { PATH: `${rig.path("bin")}:${rig.env.PATH}` };
  doesNotMatch(await rig.ok("run --workspace w --dry-run /bin/true", { cwd: rig.path("app"), env }), /error/);
  ok(!rig.exists(ran));

  rig.write(`${rig.home}/app/cordon.toml`, "listen = 6790\n");
  await rig.sh("git init -q; git commit -q --allow-empty -m dotfiles", { cwd: rig.home });
  const { stderr } = await rig.cordon("workspace list", { cwd: `${rig.home}/app` });
  match(stderr, /is not in a git repository of its own/);
});

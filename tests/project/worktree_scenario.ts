import { deepEqual, equal, rejects } from "node:assert/strict";
import { guardFolders } from "../../lib/project/guard.ts";
import { Projects } from "./support.ts";

const COMMIT = "git add -A; git -c user.name=a -c user.email=a@b.test commit -qm configs";

/** A repository with an approved project at its top and another in app/, and a worktree beside it. */
async function repository() {
  const box = new Projects();
  for (const config of ["main/cordon.toml", "main/app/cordon.toml"]) {
    await box.setUp(config);
    await box.approve(config);
  }
  await box.sh(`cd main; git init -q; ${COMMIT}; git worktree add -q ../tree`);
  box.isolateIn = async (folder) => guardFolders(await box.open(`${folder}/cordon.toml`), [`${box.root}/${folder}`]);
  box.homeOf = async (folder) =>
    (await box.open(`${folder}/cordon.toml`)).instance.configPath.slice(box.root.length + 1);
  /** Writes what git would for a worktree of `main`, as a program that can write both could. */
  box.forge = (folder, main, { backLink = true } = {}) => {
    const gitDir = `${box.root}/${main}/.git/worktrees/forged`;
    box.put(`${folder}/.git`, `gitdir: ${gitDir}\n`);
    box.write(`${gitDir}/gitdir`, `${box.root}/${backLink ? folder : "another"}/.git\n`);
    box.put(`${folder}/cordon.toml`, box.read(`${box.root}/${main}/cordon.toml`));
  };
  return box;
}

Deno.test("a worktree opens as its main checkout, wherever it lies, before and after an isolated run", async () => {
  await using box = await repository();
  await box.sh("cd main; git worktree add -qb other '.trees/with space'; echo '# A comment.' >> ../tree/cordon.toml");
  for (const [folder, main] of [["tree/app", "main/app"], ["main/.trees/with space", "main"], ["tree", "main"]]) {
    equal(await box.homeOf(folder), `${main}/cordon.toml`);
    await box.isolateIn(folder);
    equal(await box.homeOf(folder), `${main}/cordon.toml`);
    equal((await box.instance(`${folder}/cordon.toml`)).worktree, `${box.root}/${folder}`);
  }
});

Deno.test("a worktree is refused if its config differs, or if the main checkout's is not approved", async () => {
  await using box = await repository();
  await box.sh(`echo '[egress]\nunmatched = "deny"' >> tree/cordon.toml`);
  await rejects(box.open("tree/cordon.toml"), /this worktree cannot use the tokens/);
  await box.sh("cp tree/cordon.toml main");
  await rejects(box.open("tree/cordon.toml"), /main\/cordon.toml has changed since it was approved/);
});

Deno.test("a worktree that was set up as a project of its own stays one, as does that of an unprotected config", async () => {
  await using box = await repository();
  await box.sh(`echo '[egress]\nunmatched = "deny"' >> tree/cordon.toml`);
  await box.approve("tree/cordon.toml");
  await box.setUp("tree/cordon.toml", { withTokens: false });
  await box.sh("cp main/cordon.toml tree");
  await box.sh(`rm '${(await box.instance("tree/cordon.toml")).folder}/approved.json'`);
  equal((await box.instance("tree/cordon.toml")).worktree, undefined);

  await box.sh(
    `mkdir open; cd open; echo 'listen = 1' > cordon.toml; git init -q; ${COMMIT}; git worktree add -q ../o2`,
  );
  equal(await box.homeOf("o2"), "o2/cordon.toml");
});

Deno.test("no files that an isolated program can write make its folder another project's worktree", async () => {
  await using box = await repository();
  box.forge("unnamed", "main", { backLink: false });
  const refused = async (folder) => {
    deepEqual([folder, (await box.instance(`${folder}/cordon.toml`)).worktree], [folder, undefined]);
    await rejects(box.open(`${folder}/cordon.toml`));
  };
  await refused("unnamed");

  // It ran for app/, and could write the repository's own files.
  await box.isolateIn("tree/app");
  for (const folder of ["tree/app", "tree/app/sub", "main/app/sub"]) {
    box.forge(folder, "main");
    await refused(folder);
    await guardFolders(await box.open("main/cordon.toml"), [`${box.root}/${folder}`]);
    await refused(folder);
  }
  // It ran for the whole repository, and app/ has other secrets.
  box.forge("main/docs", "main/app");
  await refused("main/docs");
});

Deno.test("a worktree with another config stays closed, though its CA was never committed", async () => {
  await using box = new Projects();
  box.put("main/cordon.toml", 'listen = 1\n[tls]\nenabled = true\nca_cert_path = "ca.pem"\nca_key_path = "key.pem"\n');
  await box.sh(`cd main; git init -q; ${COMMIT}; git worktree add -q ../tree; sed -i s/1/2/ ../tree/cordon.toml`);
  await box.setUp("main/cordon.toml");
  await rejects(box.open("tree/cordon.toml"), /this worktree cannot use the tokens/);
});

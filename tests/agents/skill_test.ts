import { deepEqual, equal, match } from "node:assert/strict";
import { SKILL, writeSkill } from "../../lib/agents/skill.ts";
import { FileChanges } from "../../lib/base/files.ts";
import { Sandbox } from "../support/sandbox.ts";
import { openTerminal } from "../support/terminal.ts";

Deno.test("setup offers the skill, keeps it out of git, and takes it out unless the user changed it", async () => {
  await using box = new Sandbox();
  const file = ".claude/skills/cordon/SKILL.md";
  await box.must(["git", "init", "-q"]);
  const terminal = await openTerminal(box, [...box.command, "setup", "claude-code"]);
  await terminal.answer("Add a skill");
  await terminal.see(/Skill +\/.*SKILL\.md/);
  await terminal.answer("Approve this config");
  await terminal.see(/\[exit 0\]/);
  equal(box.read(file), SKILL);
  equal(await box.must(["git", "status", "--porcelain", "-uall"]), "?? cordon.toml\n");
  await box.ok("integration disable claude-code");
  equal(box.exists(".claude"), false);

  await box.ok("setup claude-code --skill");
  box.write(file, `${SKILL}Mine.\n`);
  await box.ok("integration disable claude-code");
  deepEqual(box.files(box.path(".claude")), { [box.path(file)]: `${SKILL}Mine.\n` });
  match((await box.cordon("setup --skill")).stderr, /--skill needs an agent/);
});

Deno.test("only a skill that is still as Cordon wrote it is brought up to date", async () => {
  await using box = new Sandbox();
  for (
    const [present, written, wanted, expected] of [
      [undefined, undefined, false, undefined],
      [undefined, undefined, true, SKILL],
      ["older", "older", false, SKILL],
      [undefined, "older", false, undefined],
      ["mine", "older", true, "mine"],
      ["mine", undefined, true, "mine"],
    ]
  ) {
    const path = box.path(crypto.randomUUID());
    if (present) box.write(path, present);
    const recorded = writeSkill(new FileChanges(), path, { wanted, written });
    deepEqual([box.files()[path], recorded], [expected, expected === SKILL ? SKILL : written]);
  }
});

Deno.test("setup's next steps end in the sandbox, unless it would not start", async () => {
  await using box = new Sandbox();
  match((await box.cordon("setup codex")).stderr, /Next:\n.*route add openai\n {2}cordon run --isolate -- codex\n$/);
  equal(box.exists(".codex/skills"), false);
  match((await box.cordon("setup codex", { cwd: box.home })).stderr, /cordon start\n {2}CODEX_HOME=.* codex\n$/);
  box.write(`${box.bin}/bwrap`, "#!/bin/sh\nexit 1\n", 0o755);
  match((await box.cordon("setup codex")).stderr, /cordon start\n {2}CODEX_HOME=.* codex\n$/);
});

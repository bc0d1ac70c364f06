import { deepEqual, equal, match } from "node:assert/strict";
import { isListening } from "../support/programs.ts";
import { Sandbox } from "../support/sandbox.ts";

Deno.test("commands in a subfolder find the nearest config above it", async () => {
  await using box = new Sandbox();
  box.configure();
  await box.start();
  box.write("inner/cordon.yaml", "listen: 1");
  const cwdOf = (folder) => ({ cwd: box.write(`${folder}/file`, "").slice(0, -5) });
  equal((await box.json("status", cwdOf("inner/a"))).config, box.path("inner/cordon.yaml"));
  equal((await box.json("status", cwdOf("src/deep"))).running, true);
  await box.ok("stop", cwdOf("src/deep"));
  equal(await isListening(box.port), false);
});

Deno.test("a config above that another user owns is named, and not used", async () => {
  await using box = new Sandbox();
  box.configure();
  const cwd = box.write("src/file", "").slice(0, -5);
  // Only root can give a file away; anyone else finds one of root's through a link.
  if (Deno.uid() === 0) Deno.chownSync(box.path("cordon.toml"), 12345, 12345);
  else await box.must(["ln", "-sf", "/etc/hosts", "cordon.toml"]);
  for (const command of ["route list", "stop"]) {
    const { code, stderr } = await box.cordon(command, { cwd });
    equal(code, 1);
    match(stderr, /no config at .*src\/cordon.toml\n.*project\/cordon.toml belongs to another user/);
  }
});

Deno.test("where only the user scope has a config, it is named", async () => {
  await using box = new Sandbox();
  equal((await box.cordon("stop")).code, 0);
  const file = box.write(`${box.home}/.config/cordon/cordon.toml`, `listen = ${box.port}`);
  await box.start("--scope user");
  for (const command of ["status", "stop", "reload", "env", "route list"]) {
    const { code, stderr } = await box.cordon(command);
    deepEqual([code, stderr.includes(`To use ${file}, add --scope user`)], [1, true], command);
  }
  await box.ok("stop --scope user");
});

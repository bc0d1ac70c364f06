import { equal, ok, rejects } from "node:assert/strict";
import { approvalPath, recordApproval, reviewConfig } from "../../lib/project/approval/approval.ts";
import { saveEdit } from "../../lib/project/edit.ts";
import { guardFolders } from "../../lib/project/guard.ts";
import { openProject } from "../../lib/project/project.ts";
import { parseConfig } from "../../mod.ts";
import { committed, Projects } from "./support.ts";

const CONFIG = "a/cordon.toml";

Deno.test("a config that changes between being opened and its first approval is not approved", async () => {
  await using box = new Projects();
  box.put(CONFIG, "listen = 1");
  const project = await box.open(CONFIG);
  box.put(CONFIG, "listen = 2");
  await rejects(guardFolders(project, [`${box.root}/a`]), /changed while it was being read/);
  ok(!box.exists(approvalPath(project.instance)));
});

Deno.test("what is checked is the config that was read, whatever the file holds by then", async () => {
  await using box = new Projects();
  const path = box.put(CONFIG, "listen = 1");
  const instance = await box.instance(CONFIG);
  const shown = await reviewConfig(instance);
  box.put(CONFIG, "listen = 2");
  await committed((changes) => recordApproval(changes, instance, shown.data));
  await rejects(box.open(CONFIG), /has changed since it was approved \(listen\)/);

  box.put(CONFIG, "listen = 1");
  await rejects(openProject(instance, parseConfig("listen = 2", { path })), /has changed since it was approved/);
  const opening = openProject(instance);
  box.put(CONFIG, "listen = 2");
  equal((await opening).config.listen, 1);
});

Deno.test("only the first isolated run approves a config, and no folder that it may write can bring its own", async () => {
  await using box = new Projects();
  box.put(CONFIG, "listen = 1");
  const project = await box.open(CONFIG);
  equal(await guardFolders(project, [`${box.root}/a`, `${box.root}/cache`]), true);
  box.put(CONFIG, "listen = 2");
  equal(await guardFolders(project, [`${box.root}/a`]), false);
  await rejects(box.open(CONFIG), /has changed since it was approved/);

  const kept = `${project.instance.folder.slice(box.root.length + 1)}/isolate/home`;
  for (const folder of ["cache", "cache/deep", kept]) {
    box.put(`${folder}/cordon.toml`, "listen = 1");
    await rejects(box.open(`${folder}/cordon.toml`), /has not been approved/, folder);
  }
});

Deno.test("an edit approves nothing where approval is not in use, nor a config that was broken", async () => {
  await using box = new Projects();
  box.put(CONFIG, "listen = 1");
  const instance = await box.instance(CONFIG);
  await saveEdit(instance, (data) => data.listen = 2);
  ok(!box.exists(approvalPath(instance)));
  await box.approve(CONFIG);
  box.put(CONFIG, 'listen = "broken"\n[egress]\nallow_private = ["a.test"]\n');
  await saveEdit(instance, (data) => data.listen = 2);
  await rejects(box.open(CONFIG), /has changed since it was approved/);
});

Deno.test("setup changes nothing for a config that lacks its approval", async () => {
  await using box = new Projects();
  box.put(CONFIG, "listen = 1");
  await box.approve(CONFIG);
  box.put(CONFIG, `listen = 1\n[tls]\nca_cert_path = "planted/ca.pem"\nca_key_path = "planted/key.pem"\n`);
  // A folder here would make an attempt to write the CA fail with another error.
  box.put("a/planted/ca.pem/file", "");
  await rejects(box.setUp(CONFIG), /has changed since it was approved/);
});

Deno.test("a copy that is planted where approval is in force does not inherit its original's", async () => {
  await using box = new Projects();
  for (const config of [CONFIG, "other/cordon.toml"]) {
    await box.setUp(config);
    await box.approve(config);
  }
  await box.sh("cp -a other a/planted");
  await rejects(box.setUp("a/planted/cordon.toml"), /has not been approved/);
  // Setup's own first config is approved there.
  await box.setUp("a/new/cordon.toml");
});

Deno.test("an edit does not make a copy pass for a project that was used here", async () => {
  await using box = new Projects();
  box.put(CONFIG, `listen = 1\n[tls]\nenabled = true\nca_cert_path = "ca.pem"\nca_key_path = "key.pem"\n`);
  await box.setUp(CONFIG);
  await box.sh("cp -a a b");
  const auth = { type: "bearer", secret: { source: "keyring", account: "api" } };
  const routes = [{ name: "api", match: { host: "a.test" }, auth }];
  await saveEdit(await box.instance("b/cordon.toml"), (data) => data.routes = routes);
  await rejects(box.open("b/cordon.toml"), /was copied/);
});

Deno.test("setup's first config turns no approval on by itself", async () => {
  await using box = new Projects();
  ok(!box.exists(approvalPath((await box.setUp(CONFIG)).instance)));
});

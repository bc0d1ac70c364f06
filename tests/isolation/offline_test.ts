import { equal, ok } from "node:assert/strict";
import { runOffline } from "../../lib/isolation/launch/offline.ts";
import { Sandbox } from "../support/sandbox.ts";

Deno.test("an offline command sees another folder at the project's path, with its rules, and not the project", async () => {
  await using box = new Sandbox();
  const [project, source] = [box.dir, `${box.root}/source`];
  box.write("real", "");
  box.write(`${source}/deep/fixed`, "");
  const { code } = await runOffline(["/bin/sh", "-c", "ls >seen; ! echo 2>/dev/null >deep/fixed"], {
    places: {
      home: box.home,
      project,
      source,
      cwd: project,
      state: `${box.root}/state`,
      read: [],
      write: [],
      writable: [project],
    },
    protect: [{ path: `${project}/deep/fixed`, kind: "file", links: [], reason: "a test" }],
  });
  equal(code, 0);
  equal(box.read(`${source}/seen`), "deep\nseen\n");
  ok(!box.exists("seen"));
});

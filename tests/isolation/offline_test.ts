import { equal, ok } from "node:assert/strict";
import { runOffline } from "../../lib/isolation/launch/offline.ts";
import { Sandbox } from "../support/sandbox.ts";

Deno.test("an offline command can write its folder, but for what is protected, and has no port", async () => {
  await using box = new Sandbox();
  const project = box.dir;
  const fixed = box.write("deep/fixed", "");
  const { code } = await runOffline(["/bin/sh", "-ec", "cat /proc/net/tcp >sockets; ! echo 2>/dev/null >deep/fixed"], {
    places: {
      home: box.home,
      project,
      cwd: project,
      state: `${box.root}/state`,
      read: [],
      write: [],
      writable: [project],
    },
    protect: [{ path: fixed, kind: "file", links: [], reason: "a test" }],
  });
  equal(code, 0);
  ok(!box.read("sockets").includes(" 0A "));
});

// The real Codex CLI, in two workspaces at once.

import { equal } from "node:assert/strict";
import { issueLeaf } from "../../lib/tls/leaf.ts";
import { repository } from "../isolation/workspace/support.ts";
import { serve } from "../support/peer.ts";
import { KEY } from "../support/proxy.ts";
import { CODEX, modelReply, shellCall, takeHosts } from "./support.ts";

const TASKS = {
  greet: "echo hello >greeting && git add greeting && git commit -qm 'Add a greeting'",
  count: "echo two >>a",
};

Deno.test("Codex does a task in each of two workspaces at once, and both branches merge with plain git", async () => {
  await using rig = await repository();
  await takeHosts(rig, ["api.openai.com"]);
  rig.reconfigure({ routes: [rig.route({ match: { host: "api.openai.com" } })], egress: { unmatched: "deny" } });
  const [asked, both] = [new Set(), Promise.withResolvers()];
  const model = async (request) => {
    const name = /Do the task (\w+)/.exec(request.body)?.[1];
    if (!name || request.body.includes('"function_call_output"')) return modelReply(request);
    // Neither is answered until both are running.
    if (asked.add(name).size === 2) both.resolve();
    await both.promise;
    return modelReply(request, shellCall(TASKS[name]));
  };
  using _mock = serve(rig.answering(model), await issueLeaf(rig.upstreamCa, ["api.openai.com"]), { port: 443 });

  await Promise.all(
    Object.keys(TASKS).map((name) => rig.ok(["run", "--workspace", name, "--", CODEX, "exec", `Do the task ${name}`])),
  );
  for (const { header } of rig.requests) equal(header("authorization"), `Bearer ${KEY}`);
  equal(await rig.sh("git status --porcelain a greeting; cat a"), "one");
  await rig.sh("git merge -q cordon/greet; git merge -q --no-edit cordon/count");
  equal(await rig.sh("cat greeting a"), "hello\none\ntwo");
});

// Real git, through the proxy, to git's own backend.

import { deepEqual, equal, match } from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { gitBackend, proxyUrl, rulesRig, versionOf, VERSIONS } from "../support/rules.ts";

const RULES = { protocol: "git", allow: ["fetch", "push refs/heads/agent/**"], ask: ["push refs/tags/*"] };

for (const version of VERSIONS) {
  Deno.test(`HTTP/${version}: git pushes what the rules allow, and prints why the rest was rejected`, async () => {
    await using rig = await rulesRig([{ rules: RULES }], gitBackend);
    rig.write(
      `${rig.home}/.gitconfig`,
      `[user]\nname = a\nemail = a@example.com\n[init]\ndefaultBranch = main\n[gc]\nauto = 0\n` +
        `[http]\nproxy = ${await proxyUrl(rig, version)}\nsslCAInfo = ${rig.ca}\n`,
    );
    const git = (line) => rig.exec(["git", ...line.split(" ")], { cwd: rig.path("work") });
    const refs = async () => (await git("-C ../app.git for-each-ref --format=%(refname)")).stdout.trim().split("\n");
    await rig.must(["sh", "-c", `git init -q --bare app.git && git clone -q ${rig.url}/app.git work`]);
    await git("-C ../app.git config receive.advertisePushOptions true");
    await git("commit --allow-empty -m first");

    const first = await git("push -o ci.skip origin HEAD:refs/heads/agent/é");
    equal(first.code, 0, first.stderr);
    deepEqual([...new Set(rig.requests.map(versionOf))], [version]);

    // Over 1 MiB, git first sends a lone flush, and then chunks.
    rig.write("work/large", randomBytes(3 << 20));
    await git("add large");
    await git("commit -m large");
    const mixed = await git("push origin HEAD:refs/heads/agent/b main");
    equal(mixed.code, 1);
    match(mixed.stderr, /\[remote rejected\] main -> main \(Cordon: .* push refs\/heads\/main\. Allowed: fetch, push/);
    match(mixed.stderr, /\[remote rejected\] HEAD -> agent\/b \(Cordon refused the push as a whole\)/);
    match((await git("push origin :agent/é")).stderr, /remote rejected.*not allow delete refs\/heads\/agent\/é/);
    match((await git("push origin HEAD:refs/tags/v1")).stderr, /remote rejected.*cordon allow \w+/);
    deepEqual(await refs(), ["refs/heads/agent/é"]);

    equal((await git("push origin HEAD:refs/heads/agent/b")).code, 0);
    equal((await git(`clone -q --depth 1 -b agent/b ${rig.url}/app.git ../shallow`)).code, 0);
    await git("-C ../shallow commit --allow-empty -m shallow");
    equal((await git("-C ../shallow push")).code, 0);
    deepEqual(await refs(), ["refs/heads/agent/b", "refs/heads/agent/é"]);

    await rig.setRoutes([{ rules: { ...RULES, deny: ["fetch"] } }]);
    match((await git("fetch")).stderr, /^remote: Cordon: route api does not allow fetch/);
  });
}

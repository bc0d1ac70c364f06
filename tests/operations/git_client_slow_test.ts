// Real git, through the proxy, to git's own backend.

import { deepEqual, equal, match } from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { KEY } from "../support/proxy.ts";
import { gitBackend, proxyUrl, rulesRig, versionOf, VERSIONS } from "../support/rules.ts";

const RULES = { protocol: "git", allow: ["fetch", "push refs/heads/agent/**"], ask: ["push refs/tags/*"] };

/** Runs git in the folder "work", through the proxy. */
async function gitIn(rig, version) {
  rig.write(
    `${rig.home}/.gitconfig`,
    `[user]\nname = a\nemail = a@example.com\n[init]\ndefaultBranch = main\n[gc]\nauto = 0\n` +
      `[http]\nproxy = ${await proxyUrl(rig, version)}\nsslCAInfo = ${rig.ca}\n`,
  );
  return (line) => rig.exec(["git", ...line.split(" ")], { cwd: rig.path("work") });
}

/** Git's backend, with the basic transfers of Git LFS beside it. */
function withLfs() {
  const stored = new Map();
  return (request, rig) => {
    const [, path] = request.target.split("/info/lfs/");
    if (path === undefined) return gitBackend(request, rig);
    if (request.headers.get("authorization") !== `Bearer ${KEY}`) return new Response(null, { status: 401 });
    if (request.method === "GET") return new Response(stored.get(path));
    if (request.method === "PUT") stored.set(path, request.body);
    const { operation, objects = [] } = path === "objects/batch" ? JSON.parse(request.body) : {};
    const link = (path) => ({ href: `${rig.url}/app.git/info/lfs/${path}` });
    const actionsFor = (oid) => ({ [operation]: link(`objects/${oid}`), verify: link("verify") });
    const reply = { objects: objects.map((object) => ({ ...object, actions: actionsFor(object.oid) })) };
    return Response.json(reply, { headers: { "content-type": "application/vnd.git-lfs+json" } });
  };
}

for (const version of VERSIONS) {
  Deno.test(`HTTP/${version}: git pushes what the rules allow, and prints why the rest was rejected`, async () => {
    await using rig = await rulesRig([{ rules: RULES }], gitBackend);
    const git = await gitIn(rig, version);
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

Deno.test("one allowance serves one retried git push, fetch or LFS transfer", async () => {
  const routes = (rules) => [{ rules: { protocol: "git", ...rules } }];
  await using rig = await rulesRig(routes({ allow: ["fetch", "push **", "lfs download"] }), withLfs());
  // git-lfs passes over its proxy for "localhost", but only in that spelling.
  rig.url = rig.url.replace("localhost", "LOCALHOST");
  const git = await gitIn(rig, "1.1");
  const onceAllowed = async (line) => {
    const refused = await git(line);
    match(refused.stderr, /cordon allow \w+/);
    rig.daemon.questions.answer(/cordon allow (\w+)/.exec(refused.stderr)[1], "once");
    const retried = await git(line);
    equal(retried.code, 0, retried.stderr);
  };
  rig.write("work/.gitattributes", "*.bin filter=lfs\n");
  rig.write("work/a.bin", "kept in LFS");
  rig.write("work/large", randomBytes(2 << 20));
  const prepare = `git init -q --bare app.git && cd work && git init -q && git remote add origin ${rig.url}/app.git`;
  await rig.must(["sh", "-c", `${prepare} && git lfs install && git add . && git commit -qm first`]);
  match((await git("push origin main")).stderr, /Cordon: route api does not allow lfs upload/);

  await rig.setRoutes(routes({ allow: ["fetch"], default: "ask" }));
  await onceAllowed("lfs push origin main");
  await onceAllowed("push --no-verify origin main");
  Deno.removeSync(rig.path("work/.git/lfs/objects"), { recursive: true });
  await onceAllowed("lfs fetch origin main");

  await rig.setRoutes(routes({ ask: ["fetch"], allow: ["lfs *"] }));
  await onceAllowed(`clone -q ${rig.url}/app.git ../copy`);
  equal(rig.read("copy/a.bin"), "kept in LFS");
  match((await git("fetch")).stderr, /fetch needs the user's permission/);
});

import { deepEqual, equal, match, ok } from "node:assert/strict";
import { loadConfig } from "../../mod.ts";
import { FramePeer } from "../support/http2.ts";
import { eventually } from "../support/programs.ts";
import { errorOf, get, KEY } from "../support/proxy.ts";
import { pushCommands, rulesRig, VERSIONS } from "../support/rules.ts";

const ASK_TO_DELETE = { rules: { ask: ["DELETE /**"], default: "allow" } };
const idIn = ({ body }) => /cordon allow (\w+)/.exec(body)[1];
const watch = (rig) => rig.cleanup.use(rig.daemon.questions.watch({ changed() {} }));

async function waiting(rig, count = 1) {
  const found = () => rig.daemon.questions.list().find(({ waiting }) => waiting === count);
  await eventually(found);
  return found();
}

Deno.test("with no watcher a request is refused at once, and its allowance serves only the same request", async () => {
  await using rig = await rulesRig([ASK_TO_DELETE]);
  const { questions } = rig.daemon;
  for (const version of VERSIONS) {
    const request = { method: "DELETE", target: `/${version}?force=1`, body: `{"note":"${KEY}","id":7}` };
    const refused = await rig.send(version, request);
    equal(refused.status, 403);
    match(errorOf(refused).message, /DELETE \/[\d.]+ needs the user's permission.*`cordon allow \w+`/);
    equal(idIn(await rig.send(version, request)), idIn(refused));
    const { count, details } = questions.answer(idIn(refused), "once");
    deepEqual([count, details], [2, [`DELETE ${request.target}`, `{"note":"${"*".repeat(KEY.length)}","id":7}`]]);

    const others = [{ target: `/${version}?force=2` }, { body: request.body.replace("7}", "8}") }, {}, {}];
    const statuses = [];
    for (const change of others) statuses.push((await rig.send(version, { ...request, ...change })).status);
    deepEqual(statuses, [403, 403, 200, 403]);
    deepEqual(rig.requests.splice(0).map(({ body, headers }) => [body, headers.get("authorization")]), [
      [request.body, `Bearer ${KEY}`],
    ]);
  }
});

Deno.test("an MCP call's retry may have another ID, but no other argument", async () => {
  await using rig = await rulesRig([{ rules: { protocol: "mcp", default: "ask" } }]);
  const call = (id, row) =>
    rig.send("1.1", {
      fields: { "content-type": "application/json" },
      body: `{"jsonrpc":"2.0","id":${id},"method":"tools/call",` +
        `"params":{"name":"drop","arguments":{"id":${row}},"_meta":{"progressToken":${id}}}}`,
    });
  const { details } = rig.daemon.questions.answer(idIn(await call(1, "9007199254740993")), "once");
  match(details[1], /^drop \{"id":/);
  await call(2, "9007199254740992");
  equal(rig.requests.length, 0);
  equal((await call(30, "9007199254740993")).body, "ok");
});

Deno.test("an allowance covers the rest of a fetch or an LFS batch, and a push with any pack, but no more", async () => {
  await using rig = await rulesRig([{ rules: { protocol: "git", default: "ask" } }]);
  const passes = (...requests) => Array.fromAsync(requests, async (each) => (await rig.send("2", each)).body === "ok");
  const allow = async (request) => rig.daemon.questions.answer(idIn(await rig.send("2", request)), "once");

  const refs = { method: "GET", target: "/a.git/info/refs?service=git-upload-pack" };
  const pack = (repository) => ({ target: `${repository}/git-upload-pack` });
  await allow(refs);
  deepEqual(await passes(pack("/a.git"), refs, pack("/a.git"), pack("/a.git")), [false, true, true, true]);
  deepEqual(await passes(refs, pack("/b.git"), pack("/a.git/b")), [false, false, false]);

  const [listed, other] = ["1".repeat(64), "2".repeat(64)];
  const body = JSON.stringify({ operation: "upload", objects: [{ oid: listed }] });
  const batch = { target: "/a.git/info/lfs/objects/batch", body };
  const object = (id, method = "PUT", name = "a") => ({ method, target: `/${name}.git/info/lfs/objects/${id}` });
  await allow(batch);
  deepEqual(await passes(batch, object(listed), { target: "/a.git/info/lfs/verify" }), [true, true, true]);
  const others = [batch, object(other), object(listed, "GET"), object(listed, "PUT", "b")];
  deepEqual(await passes(...others), [false, false, false, false]);

  const push = (ref, pack) => ({ target: "/a.git/git-receive-pack", body: pushCommands(`refs/heads/${ref}`) + pack });
  await allow(push("a", "PACK1"));
  deepEqual(await passes(push("b", "PACK1"), push("a", "PACK22"), push("a", "PACK1")), [false, true, false]);
});

Deno.test("a watched request waits for its answer and holds up no other stream, until its client gives up", async () => {
  await using rig = await rulesRig([ASK_TO_DELETE]);
  watch(rig);
  const { questions } = rig.daemon;
  const client = await FramePeer.through(rig);
  client.request("/a", { ":method": "DELETE" });
  equal((await client.ask("/other")).status, 200);
  questions.answer((await waiting(rig)).id, "no");
  match(errorOf(await client.reply()).message, /the user refused DELETE \/a/);

  const large = { method: "DELETE", target: "/b", body: "x".repeat(1_200_000) };
  const replies = [rig.send("1.1", large), rig.send("1.1", large)];
  questions.answer((await waiting(rig, 2)).id, "until-stop");
  deepEqual((await Promise.all(replies)).map(({ status }) => status), [200, 200]);
  ok(rig.requests.at(-1).body === large.body);
  equal((await rig.send("2", { ...large, body: "other" })).status, 200);

  const peer = await (await rig.tunnel()).send(get("/c", "", "DELETE"));
  await waiting(rig);
  peer.close();
  await waiting(rig, 0);
  deepEqual(rig.requests.map(({ target }) => target), ["/other", "/b", "/b", "/b"]);
});

Deno.test("a reload decides a waiting request again, and no answer opens what it denies", async () => {
  await using rig = await rulesRig([ASK_TO_DELETE]);
  const { questions } = rig.daemon;
  const remove = (target) => rig.send("1.1", { method: "DELETE", target });
  questions.answer(idIn(await remove("/granted")), "until-stop");
  watch(rig);
  const replies = [];
  for (const target of ["/kept", "/denied", "/always"]) {
    replies.push(remove(target));
    await eventually(() => questions.list().length === replies.length);
  }
  const [kept] = questions.list();
  const rules = { ...ASK_TO_DELETE.rules, deny: ["DELETE /denied", "DELETE /granted"], always: ["DELETE /always"] };
  await rig.setRoutes([{ rules }]);
  await waiting(rig);
  deepEqual(questions.list(), [kept]);
  questions.answer(kept.id, "once");
  deepEqual((await Promise.all([...replies, remove("/granted")])).map(({ status }) => status), [200, 403, 200, 403]);
});

Deno.test("a host with no route is asked about, as a tunnel or a request, and the address guard still holds", async () => {
  await using rig = await rulesRig([]);
  const { questions } = rig.daemon;
  const egress = async (egress) => {
    rig.configure({ egress });
    await rig.daemon.reload(await loadConfig(rig.path("cordon.toml")));
  };
  const server = rig.upstream(undefined, { plain: true });
  const authority = `127.0.0.1:${server.port}`;
  const fetchPlain = async () => (await rig.client()).ask(`GET http://${authority}/ HTTP/1.1\r\nHost: a\r\n\r\n`);

  await egress({ unmatched: "ask" });
  const refused = await rig.connect(authority);
  match(refused.head, /^HTTP\/1.1 403 Forbidden.*cordon allow \w+\r/);
  questions.answer(idIn(refused), "once");
  equal(errorOf(await fetchPlain()).code, "address_refused");

  await egress({ unmatched: "ask", allow_private: ["127.0.0.1"] });
  watch(rig);
  const tunnel = rig.connect(authority);
  const { id, route, operations } = await waiting(rig);
  deepEqual([route, operations, server.connections], [null, [], 0]);
  questions.answer(id, "once");
  equal((await (await tunnel).peer.ask(get())).body, "ok");
  const plain = fetchPlain();
  questions.answer((await waiting(rig)).id, "until-stop");
  deepEqual([(await plain).body, (await fetchPlain()).body], ["ok", "ok"]);

  await egress({ unmatched: "deny", allow_private: ["127.0.0.1"] });
  match(errorOf(await fetchPlain()).fix, /`cordon allow 127.0.0.1`/);
  deepEqual(questions.list().map(({ host, asked }) => [host, asked]), [["127.0.0.1", false]]);
});

Deno.test("a body that a reader only glanced at is still shown and compared", async () => {
  await using rig = await rulesRig([{ rules: { default: "ask" } }]);
  const post = (body) => rig.send("1.1", { fields: { "content-type": "application/json" }, body });
  deepEqual(rig.daemon.questions.answer(idIn(await post("[1]")), "once").details, ["[1]"]);
  deepEqual([(await post("[2]")).status, (await post("[1]")).status], [403, 200]);
});

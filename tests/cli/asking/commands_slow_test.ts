import { deepEqual, equal, match, ok } from "node:assert/strict";
import { eventually } from "../../support/programs.ts";
import { errorOf, get, Rig } from "../../support/proxy.ts";
import { openTerminal } from "../../support/terminal.ts";

async function asking() {
  const rules = { ask: ["DELETE /**"], default: "allow" };
  const config = { egress: { unmatched: "deny", allow_private: ["127.0.0.1"] } };
  const rig = await Rig.around(undefined, { route: { rules }, config });
  rig.remove = (path, body = "") =>
    rig.ask(get(path, `Content-Length: ${body.length}\r\n`, "DELETE") + body).catch((error) => ({ status: error }));
  return rig;
}

Deno.test("pending, allow and deny answer from any folder, and always opens only what was shown", async () => {
  await using rig = await asking();
  await rig.ok("approve --yes");
  await rig.remove("/a/*", "why");
  const host = `127.0.0.1:${rig.api.port}`;
  equal((await rig.connect(host)).status, 403);
  const pending = await rig.json("pending");
  deepEqual(pending.map(({ host, route, operations, count }) => [host, route, operations, count]), [
    ["localhost", "api", ["DELETE /a/*"], 1],
    ["127.0.0.1", null, [], 1],
  ]);
  const [{ id }] = pending;

  const unasked = await rig.cordon(`allow ${id}`, { cwd: rig.home });
  match(unasked.stdout, /DELETE \/a\/\*\n.*route api.*\n│\n│ why/);
  match(unasked.stderr, /nothing was allowed/);
  equal((await rig.remove("/a/*", "why")).status, 403);
  await rig.ok(`allow ${id} --always --yes`, { cwd: rig.home });
  const paths = ["/a/*", "/a/b", "/A/*", "/a/*/"];
  deepEqual((await Promise.all(paths.map((path) => rig.remove(path)))).map(({ status }) => status), [
    200,
    403,
    403,
    403,
  ]);

  const [other] = /(?<=cordon allow )\w+/.exec(errorOf(await rig.remove("/a/b")).fix);
  await rig.ok(`deny ${other}`);
  match((await rig.cordon(`allow ${other} --yes`)).stderr, /nothing is pending/);
  match((await rig.cordon("allow typo --yes")).stderr, /neither an ID nor a host/);

  await rig.ok("allow 127.0.0.1 --yes");
  equal((await rig.connect(host)).status, 200);

  // An answer must not approve, or load, what someone else has put in the config.
  const tampered = rig.read("cordon.toml").replace('"deny"', '"allow"');
  rig.write("cordon.toml", tampered);
  match((await rig.cordon("allow b.test --yes")).stderr, /approved/);
  equal(rig.read("cordon.toml"), tampered);
});

Deno.test("watch lists traffic, takes each answer, shows text as text, and follows a restart", async () => {
  await using rig = await asking();
  const terminal = await openTerminal(rig, [...rig.command, "watch"]);
  await terminal.see(/watching/);
  /** A key counts only once its card has settled, which the screen shows by making it bold. */
  const press = async (key, card) => {
    await terminal.see(card);
    await terminal.see(/\x1b\[(?:0;)?1m(?:\x1b\[\d+m)*y/, { styled: true });
    await terminal.type(key);
  };

  for (let n = 0; n < 3; n++) await rig.ask(get("/same"));
  await terminal.see(/200 +api +GET localhost:\d+\/same +×3/);
  const first = rig.remove("/first", "\x1b[2J\x1b]0;owned\x07");
  await terminal.see(/│ \\u001b\[2J\\u001b\]0;owned/);
  const second = rig.remove("/second");
  await press("y", /2 waiting.*│ DELETE \/first/s);
  equal((await first).status, 200);
  await press("n", /│ DELETE \/second/);
  equal((await second).status, 403);

  const third = rig.remove("/third");
  await press("a", /│ DELETE \/third/);
  await press("y", /adds this operation to rules.always/);
  equal((await third).status, 200);
  await terminal.see(/Always allowed: DELETE \/third/);

  const fourth = rig.remove("/fourth");
  await terminal.see(/│ DELETE \/fourth/);
  await rig.proxy.stop();
  equal((await fourth).status, 403);
  await terminal.see(/not running/);
  await rig.start();
  await terminal.see(/watching/);
  const fifth = rig.remove("/fifth");
  await terminal.see(/│ DELETE \/fifth/);
  await terminal.type("q");
  ok(!(await terminal.see(/\[exit 0\]/)).includes("fifth"));
  equal((await fifth).status, 403);

  // With no terminal it prints lines, and requests wait all the same.
  const lines = rig.spawn("watch");
  await eventually(() => /Watching/.test(lines.output));
  const sixth = rig.remove("/sixth");
  await eventually(() => /sixth/.test(lines.output));
  await rig.ok(`${/sixth.*cordon (allow \w+)/.exec(lines.output)[1]} --yes`);
  equal((await sixth).status, 200);
});

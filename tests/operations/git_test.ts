import { deepEqual, equal, match, ok } from "node:assert/strict";
import { createHash } from "node:crypto";
import { gzipSync } from "node:zlib";
import { fromLatin1, toLatin1, utf8 } from "../../lib/base/bytes.ts";
import { reader } from "../../lib/operations/git.ts";
import { MAX_COMMANDS } from "../../lib/operations/git_push.ts";
import { fc, holds, mutated } from "../support/properties.ts";
import { pktLine } from "../support/rules.ts";
import { Sandbox } from "../support/sandbox.ts";
import { namesBy, readingOf } from "./support.ts";

const names = namesBy(reader);
const [ZERO, ONE, OID] = ["0".repeat(40), "1".repeat(40), "a".repeat(64)];
const target = "/a.git/git-receive-pack";
const listOf = (...lines) => `${lines.map(pktLine).join("")}0000`;
const certificate = (...lines) => [
  "push-cert\0 report-status",
  "certificate version 0.1\n",
  "\n",
  ...lines,
  "-----BEGIN PGP SIGNATURE-----\n",
  "-----END PGP SIGNATURE-----\n",
  "push-cert-end\n",
];

Deno.test("each request of git and Git LFS has its operation, and any other is refused", () => {
  const known = {
    "GET /a.git/info/refs?service=git-upload-pack": ["fetch"],
    "GET /a/info/refs": ["fetch"],
    "GET /a/objects/pack/pack-1.idx": ["fetch"],
    "POST /my%20project/git-upload-pack": ["fetch"],
    "GET /a.git/info/refs?service=git-receive-pack": [],
    [`GET /a.git/info/lfs/objects/${OID}`]: ["lfs download"],
    "POST /a.git/info/lfs/locks/verify": [],
    [`PUT /a.git/gitlab-lfs/objects/${OID}/12`]: ["lfs upload"],
    "POST /a.git/info/lfs/locks/7/unlock": ["lfs upload"],
  };
  const unknown = [
    "GET /a.git/info/refs?service=git-receive-pack&service=git-upload-pack",
    "POST /a.git/git-receive-pack;/git-upload-pack",
    "POST /a.git/git-receive-pack%3F/git-upload-pack",
    "POST /a.git/git-receive-pack?/git-upload-pack",
    "POST /a.git/git-receive-pack/../git-upload-pack",
    "POST /a.git/GIT-RECEIVE-PACK",
    "POST /a.git/git-receive-pack/",
    "PUT /a.git/refs/heads/main",
    "POST /a/settings/delete",
  ];
  for (const line of [...Object.keys(known), ...unknown]) {
    const [method, target] = line.split(" ");
    deepEqual(names({ method, target }), known[line], line);
  }
  equal(names({ target: "/api/contents/git-upload-pack", fields: { "content-type": "application/json" } }), undefined);
  equal(names({ target: "/a/git-upload-pack", fields: { "x-http-method-override": "DELETE" } }), undefined);

  equal(names({ method: "PUT", target, body: "0000" }), undefined);
  equal(names({ target: `${target}?a`, body: "0000" }), undefined);

  const batch = (body) => names({ target: "/a.git/info/lfs/objects/batch", body });
  deepEqual(batch('{"operation":"upload","objects":[]}'), ["lfs upload"]);
  deepEqual(batch('{"operation":"download"}'), ["lfs download"]);
  for (const rest of ['","Operation":"upload', '","operation":"download', "s"]) {
    equal(batch(`{"operation":"download${rest}"}`), undefined);
  }
});

Deno.test("a push option that has GitLab merge the branch is an operation", () => {
  const pushWith = (option) =>
    names({ target, body: listOf(`${ZERO} ${ONE} refs/heads/a\0 push-options`) + listOf("mr.create", option) });
  for (const key of ["auto_merge", "merge_when_pipeline_succeeds", "description=Done\\n/MER\rGE"]) {
    deepEqual(pushWith(`merge_request.${key}`), ["push refs/heads/a", "merge"]);
  }
  deepEqual(pushWith("merge_request.description=See /merge_requests/1"), ["push refs/heads/a"]);
});

Deno.test("a push is read up to its pack, in each of its forms", () => {
  const [first, second] = [`${ONE} ${ZERO} refs/heads/a`, `${ZERO} ${ONE} refs/tags/b\n`];
  const both = ["delete refs/heads/a", "push refs/tags/b"];
  const body = `${listOf(`shallow ${ONE}`, `${first}\0 push-options`, second)}${listOf("ci.skip")}PACK`;
  deepEqual(names({ target, body }), both);
  deepEqual(readingOf(reader, { target, body }).details(), [
    `refs/heads/a ${ONE} -> ${ZERO}`,
    `refs/tags/b ${ZERO} -> ${ONE}`,
    "option ci.skip",
  ]);
  deepEqual(names({ target, body: listOf(...certificate(`${first}\n`, second)) }), both);
  deepEqual(names({ target, body: listOf(`${OID} ${"0".repeat(64)} refs/a`) }), ["delete refs/a"]);
  deepEqual(names({ target, body: "0000" }), []);

  const many = Array.from({ length: 5000 }, (_, index) => `${ZERO} ${ONE} refs/tags/${index}`);
  equal(names({ target, fields: { "content-encoding": "gzip" }, body: gzipSync(listOf(...many)) }).length, 5000);

  const steps = reader.read({ method: "POST", target, fields: [] });
  let wanted;
  for (let step = steps.next(); !step.done;) step = steps.next(fromLatin1(body.slice(0, wanted = step.value)));
  equal(body.slice(wanted), "PACK");
});

Deno.test("a push that servers could read differently is refused", () => {
  const command = (ref) => `${ZERO} ${ONE} ${ref}`;
  const bodies = [
    `0000${listOf(command("refs/a"))}`,
    pktLine(command("refs/a")),
    `${pktLine(command("refs/a"))}0001${listOf(command("refs/b"))}`,
    listOf(`${command("refs/a")}\n${command("refs/b")}`),
    listOf(`shallow ${ONE}`),
    `${listOf(`${command("refs/a")}\0push-options`)}00010000`,
    listOf(`${ONE} ${"0".repeat(64)} refs/a`),
    ...["HEAD", "refs/a/../b", "refs//a", "refs/a ", "refs/a/", "refs/\xff"].map((ref) => listOf(command(ref))),
    listOf(...certificate(`${command("refs/a")}\n`, ZERO, ` ${ONE} refs/b\n`)),
    listOf(...certificate(`${command("refs/a")}\n`), command("refs/b")),
    listOf(...Array(Math.ceil(MAX_COMMANDS / 1000)).fill(command(`refs/${"a".repeat(1000)}`))),
  ];
  for (const body of bodies) equal(names({ target, body }), undefined, body.slice(0, 300));
});

Deno.test("a refusal is a report on each ref, inside side-band if git asked for that", () => {
  const refusalWith = (capabilities) =>
    readingOf(reader, { target, body: toLatin1(utf8(listOf(`${ZERO} ${ONE} refs/a\0${capabilities}`))) }).refusal;
  const report = listOf("unpack ok\n", "ng refs/a no way\n");
  equal(refusalWith("report-status")({ message: "no\nway" }).text, report);
  match(refusalWith("report-status-v2 side-band-64k")({ message: "no" }).text, /^0013\x01000eunpack ok\n.*00000000$/s);
  equal(refusalWith("side-band-64k"), undefined);
});

Deno.test("git's own server finds no command in a push that the reader missed", async () => {
  await using box = new Sandbox();
  const commit = (await box.must([
    "sh",
    "-c",
    "git init -q --bare --template= . && git -c user.name=a -c user.email=a@a commit-tree -m a $(git mktree </dev/null)",
  ])).trim();
  box.write("hooks/pre-receive", "#!/bin/sh\ncat >seen\nexit 1\n", 0o755);
  const header = "PACK\0\0\0\x02\0\0\0\0";
  const pack = header + createHash("sha1").update(header, "latin1").digest("latin1");

  const commands = fc.array(
    fc.tuple(
      fc.constantFrom(`${ZERO} ${commit}`, `${commit} ${ZERO}`),
      fc.constantFrom("heads/a", "heads/b/c", "tags/d"),
    )
      .map(([ids, ref]) => `${ids} refs/${ref}\n`),
    { minLength: 1, maxLength: 3 },
  );
  const syntax = ["\0", "\n", " ", "0000", "/", "shallow ", "push-cert\n", "push-cert-end\n", "\r"];
  // A "|" parts the lines, so that a mutation can also join or split them.
  const plain = fc.tuple(commands, fc.boolean()).map(([lines, signed]) =>
    (signed ? certificate(...lines) : lines).join("|")
  );
  const pushes = mutated(plain, [...syntax, "|"]).map((text) => listOf(...text.split("|")) + pack);
  let compared = 0;
  await holds(
    fc.asyncProperty(pushes, async (body) => {
      const found = names({ target, body });
      if (!found) return;
      box.write("seen", "");
      await box.exec(["git", "receive-pack", "--stateless-rpc", "."], { input: fromLatin1(body) });
      for (const [, next, ref] of box.read("seen").matchAll(/^\S+ (\S+) (.*)$/gm)) {
        ok(found.includes(`${next === ZERO ? "delete" : "push"} ${ref}`), ref);
        compared++;
      }
    }),
    80,
  );
  ok(compared > 20, `${compared}`);
});

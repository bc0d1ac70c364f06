// The program may leave anything in its clone. Every decoy here is the test's own.

import { deepEqual, doesNotMatch, equal, ok, throws } from "node:assert/strict";
import { printable } from "../../../lib/base/log.ts";
import { shellWord } from "../../../lib/base/shell.ts";
import { withoutCredentials } from "../../../lib/isolation/workspace/create.ts";
import { complaintIn, Git } from "../../../lib/isolation/workspace/git.ts";
import { planWorkspace } from "../../../lib/isolation/workspace/plan.ts";
import { parseHeader } from "../../../lib/isolation/workspace/snapshot.ts";
import { Workspace } from "../../../lib/isolation/workspace/workspace.ts";
import { fc, holds } from "../../support/properties.ts";
import { asPlainUser } from "../support.ts";
import { repository } from "./support.ts";

Deno.test("a clone's config, hooks and links act on nothing outside, for a plain user too", async () => {
  await using rig = await repository();
  const [mark, decoy] = [`${rig.home}/mark`, rig.write(`${rig.home}/kept/decoy`, "private")];
  const options = await asPlainUser(rig);
  const act = `touch ${shellWord(mark)}; cat ${shellWord(decoy)}; printf '\\033]0;title\\007' >&2`;
  const ran = await rig.tryIn(
    "w",
    `printf '#!/bin/sh\n%s\n' ${shellWord(act)} >.git/act; chmod +x .git/act
    git tag tag; git branch other; git update-ref refs/replace/1234567890123456789012345678901234567890 HEAD
    for hook in reference-transaction post-index-change pre-commit post-checkout; do cp .git/act .git/hooks/$hook; done
    for key in core.fsmonitor filter.x.clean diff.x.textconv core.pager uploadpack.packObjectsHook; do
      git config $key .git/act
    done
    git config core.worktree ${shellWord(rig.home)}; echo 'b filter=x diff=x' >.gitattributes; echo b >b
    ln -s ${shellWord(`${rig.home}/kept`)} link; touch "$(printf 'x\\033[2J\\302\\233')"
    mkdir -p node_modules/locked/deep; chmod 0 node_modules/locked`,
    options,
  );
  equal(ran.code, 0, ran.stderr);
  const said = [ran];
  for (const line of ["list", "fetch w", "remove w"]) said.push(await rig.cordon(`workspace ${line}`, options));
  deepEqual(said.map(({ code }) => code), [0, 0, 0, 0], said.at(-1).stderr);
  doesNotMatch(said.map(({ stdout, stderr }) => stdout + stderr).join(""), /[\x1b\x07\x9b]|private/);
  ok(!rig.exists(mark));
  equal(rig.read(decoy), "private");
  const git = "git -c safe.directory='*'";
  equal(await rig.sh(`${git} for-each-ref --format='%(refname)'`), "refs/heads/cordon/w\nrefs/heads/main");
  equal(await rig.sh(`${git} show cordon/w:b`), "");
  equal(await rig.sh("find .", { cwd: `${rig.state}/isolate/workspaces` }), ".\n./.drafts");
});

Deno.test("no rule lies within the clone, and no setting opens the project", () => {
  const checkout = { path: "/src/tree", repository: "/src/main/.git", store: "/store", plainGit: new Git("git", {}) };
  const rule = (path, access) => ({ path, access, kind: "folder", reason: "a test" });
  const within = [rule("/src/tree", "write"), rule("/src/tree/.envrc", "read"), rule("/src/main/.git", "write")];
  const planned = (...rules) =>
    planWorkspace({ rules: [...rules, ...within], links: [], places: { write: [] } }, new Workspace(checkout, "w"), {
      tls: {},
    });
  deepEqual(planned(rule("/src", "read")).rules.map(({ path, access, source }) => [path, access, source]), [
    ["/src", "read", undefined],
    ["/src/main/.git", "none", undefined],
    ["/src/tree", "write", "/store/w/clone"],
    ["/store/w/project", "read", undefined],
  ]);
  throws(() => planned(rule("/src/main", "write")), /isolate.write holds \/src\/main\/.git/);
});

Deno.test("whatever a header holds, what is taken from it is bounded and safe to print", () => {
  const id = "a".repeat(40);
  const keys = fc.constantFrom("head", "files", "step", "left", "left ref", "left constructor", "left worktree");
  const line = fc.tuple(keys, fc.string({ unit: "binary", size: "medium" })).map((words) => words.join(" "));
  holds(fc.property(fc.array(line, { maxLength: 60, size: "max" }), (lines) => {
    equal(parseHeader(lines.join("\n")), undefined);
    const { head, step = "", left } = parseHeader([`head ${id}`, `files ${id}`, ...lines].join("\n"));
    equal(head, id);
    ok(left.length <= 20);
    for (const text of [step, ...left]) equal(printable(text), text);
  }));
  equal(parseHeader(`head --all\nfiles ${id}`), undefined);
});

Deno.test("git's complaint is one short line that is safe to print", () => {
  holds(fc.property(fc.string({ unit: "binary", maxLength: 2000, size: "max" }), (text) => {
    const complaint = complaintIn(`fatal: \x1b[2J${text}`);
    doesNotMatch(complaint, /[\0-\x1f\x7f-\x9f]/);
    ok(complaint.length <= 3000);
  }));
});

Deno.test("a remote's URL loses its credentials, wherever they are", () => {
  const cases = {
    "https://t0ken@example.com/a@b.git": "https://example.com/a@b.git",
    "https://ada:p@ss@example.com:8443/app?access_token=t0ken": "https://example.com:8443/app",
    "ssh://git:t0ken@example.com/app": "ssh://git@example.com/app",
    "git@example.com:acme/app.git": "git@example.com:acme/app.git",
    "helper::https://ada:t0ken@example.com/app": "helper::https://example.com/app",
  };
  deepEqual(Object.keys(cases).map(withoutCredentials), Object.values(cases));
});

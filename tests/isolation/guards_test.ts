// Guards that ordinary work and the decoys of reach_test.ts never touch.

import { deepEqual, equal, match, ok } from "node:assert/strict";
import { runOffline } from "../../lib/isolation/launch/offline.ts";
import { PrivateCopies } from "../../lib/isolation/launch/private_copies.ts";
import { seccompFilter } from "../../lib/isolation/linux/seccomp.ts";
import { accessAt, planSandbox } from "../../lib/isolation/plan/plan.ts";
import { Sandbox } from "../support/sandbox.ts";
import { project } from "./support.ts";

const item = (path, kind, more = {}) => ({ path, kind, links: [], reason: "a test", ...more });
const placesOf = ({ home, dir, root }) => ({
  home,
  project: dir,
  cwd: dir,
  state: `${root}/state`,
  read: [],
  write: [],
  writable: [dir],
});

/** Runs the filter as the kernel would, and gives the error number, or 0 if the call is let through. */
function filtered(filter, audit, call, ...args) {
  const [words, data] = [new Uint32Array(filter.buffer), { 0: call, 4: audit, 16: args[0] ?? 0, 24: args[1] ?? 0 }];
  for (let at = 0, loaded;; at += 2) {
    const [code, ifTrue, ifFalse, value] = [
      words[at] & 0xffff,
      words[at] >> 16 & 0xff,
      words[at] >>> 24,
      words[at + 1],
    ];
    if (code === 0x06) return value & 0xffff;
    if (code === 0x20) loaded = data[value];
    else {at += 2 *
        (({ 0x15: loaded === value, 0x35: loaded >= value, 0x45: (loaded & value) !== 0 })[code] ? ifTrue : ifFalse);}
  }
}

Deno.test("the filter refuses the same calls on both architectures, and every call of another ABI", () => {
  // From the kernel's unistd.h: ioctl, socket, clone, unshare and add_key.
  const numbers = { x86_64: [0xc000003e, 16, 41, 56, 272, 248], aarch64: [0xc00000b7, 29, 198, 220, 97, 217] };
  for (const [arch, [audit, ioctl, socket, clone, unshare, addKey]] of Object.entries(numbers)) {
    const answers = (calls, nested = false) =>
      calls.map((call) => filtered(seccompFilter(arch, { nested }), audit, ...call));
    const namespaces = [[clone, 0x10000011], [unshare, 0x10000000], [435]];
    deepEqual(answers([[0], [ioctl, 0, 0x5413], [socket, 2], [clone, 0x11]]), [0, 0, 0, 0]);
    deepEqual(answers([[ioctl, 0, 0x5412], [ioctl, 0, 0x541c], [socket, 40], ...namespaces]), [1, 1, 97, 1, 1, 38]);
    deepEqual(answers([[addKey], [addKey + 1], [addKey + 2], [425], [426], [427], [0x40000000]]), Array(7).fill(38));
    deepEqual(answers(namespaces, true), [0, 0, 0]);
    equal(filtered(seccompFilter(arch, { nested: false }), 0x40000003, 0), 38);
  }
});

Deno.test("a sandbox shares no namespace, has no capability, and can write nothing that it was not given", async () => {
  await using box = new Sandbox();
  box.write("hidden/a", "");
  const kinds = ["ipc", "uts", "pid", "net", "user", "mnt"];
  const script = `exec >seen; cd /proc/self/ns; readlink ${kinds.join(" ")}; grep -h '^Cap[EP]' ../status; cd "$0"
    for path in / hidden /proc/sys/kernel/core_pattern /tmp; do test -w $path && echo writable $path; done`;
  await runOffline(["/bin/sh", "-c", script, box.dir], {
    places: placesOf(box),
    secrets: [item(box.path("hidden"), "folder")],
  });
  const seen = box.read("seen");
  deepEqual(
    kinds.filter((kind) => !seen.includes(`${kind}:`) || seen.includes(Deno.readLinkSync(`/proc/self/ns/${kind}`))),
    [],
  );
  match(seen, /\]\nCapPrm:\t0+\nCapEff:\t0+\nwritable \/tmp\n$/);
});

Deno.test("a private copy holds no secret, and applying it follows no link and keeps no special mode", async () => {
  await using box = new Sandbox();
  const [folder, outside] = [box.path(".vscode"), `${box.root}/outside`];
  for (const name of ["token", "ignored/a", "swapped/a", "becomes-file/a"]) box.write(`${folder}/${name}`, "decoy");
  box.write(`${folder}/large`, new Uint8Array(5 << 20));
  box.write(`${outside}/a`, "decoy");
  Deno.symlinkSync(outside, `${folder}/link`);
  Deno.symlinkSync(`${outside}/note`, `${folder}/.cordon-copy`);
  const made = await PrivateCopies.make(
    planSandbox({
      ...{ places: placesOf(box), needed: [], toolchains: [], logins: [] },
      protect: [item(folder, "folder", { yieldsToGit: true })],
      secrets: [item(`${folder}/token`, "file")],
    }),
    [`${folder}/ignored`],
  );
  using copies = made.copies;
  const copy = `${copies.path}/after${folder}`;
  deepEqual(["token", "ignored", "large", "new"].map((name) => accessAt(made.plan.rules, `${folder}/${name}`)), [
    "none",
    "read",
    "read",
    "write",
  ]);
  deepEqual([box.read(`${copy}/token`), box.exists(`${copy}/ignored/a`), copies.changes()], ["", false, []]);

  for (const name of ["link", "becomes-file"]) Deno.removeSync(`${copy}/${name}`, { recursive: true });
  for (const name of ["link/a", "swapped/a", "becomes-file"]) box.write(`${copy}/${name}`, "planted");
  Deno.chmodSync(`${copy}/becomes-file`, 0o4755);
  Deno.removeSync(`${folder}/swapped`, { recursive: true });
  Deno.symlinkSync(outside, `${folder}/swapped`);
  box.write(`${copy}/swapped/new`, "planted");
  deepEqual(copies.apply().map(({ path }) => path), [`${folder}/swapped/a`, `${folder}/swapped/new`]);
  deepEqual(box.files(outside), { [`${outside}/a`]: "decoy" });
  deepEqual([box.read(`${folder}/link/a`), Deno.statSync(`${folder}/becomes-file`).mode & 0o7100], ["planted", 0o100]);
});

Deno.test("no OP_ variable passes, a link cannot unprotect git's files, and a file that is swapped at the start stops the run", async () => {
  await using rig = await project({ isolate: { env: ["OP_SESSION_me", "NAMED"] } });
  await rig.must([
    "sh",
    "-ec",
    "git init -q; touch shared .envrc; git add shared; git config include.path ../shared; ln -s shared .mcp.json; ln -s .git/hooks .zed",
  ]);
  const env = { OP_SESSION_me: "decoy", NAMED: "named" };
  equal(
    await rig.inside("echo $OP_SESSION_me$NAMED; for path in shared .git/hooks; do test ! -w $path; done", { env }),
    "named\n",
  );

  rig.write(
    `${rig.bin}/bwrap`,
    `#!/bin/sh\ncd '${rig.dir}' && mv .envrc "old$$" && : >.envrc\nexec /usr/bin/bwrap "$@"\n`,
    0o755,
  );
  match((await rig.isolated("touch ran")).stderr, /\.envrc changed while it was being protected/);
  ok(!rig.exists("ran"));
});

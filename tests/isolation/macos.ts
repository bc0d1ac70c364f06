// The real sandbox-exec. Only the macOS workflow runs this, as it needs a Mac whose keychain and pasteboard are spare.

import { equal, match } from "node:assert/strict";
import { shellWord } from "../../lib/base/shell.ts";
import { background, eventually, freePort } from "../support/programs.ts";
import { KEY } from "../support/proxy.ts";
import { assertOnlyOutside, connectTcp, connectUnix, holds, project, PYTHON, python } from "./support.ts";
import { repository } from "./workspace/support.ts";

Deno.test("the profile compiles, and the probe passes", async () => {
  await using rig = await project();
  await rig.ok("run --isolate /usr/bin/true");
  equal((await rig.json("doctor")).findings.find(({ check }) => check === "isolation").status, "ok");
});

Deno.test("no key, socket, process or protected file can be reached", async () => {
  await using rig = await project();
  const keychain = rig.path("decoy.keychain-db");
  await rig.must(["security", "create-keychain", "-p", "decoy", keychain]);
  rig.cleanup.defer(() => rig.exec(["security", "delete-keychain", keychain]));
  await rig.must(["security", "add-generic-password", "-A", "-s", "cordon", "-a", "api", "-w", "decoy", keychain]);
  await rig.must(["pbcopy"], { input: "decoy" });
  await rig.must(["git", "init", "-q"]);
  const credentials = rig.write(`${rig.home}/.aws/credentials`, "decoy");
  Deno.symlinkSync(`${rig.home}/.aws`, rig.path("link"));
  const folder = Deno.makeTempDirSync({ dir: "/tmp" });
  rig.cleanup.defer(() => Deno.remove(folder, { recursive: true }));
  rig.cleanup.use(Deno.listen({ transport: "unix", path: `${folder}/agent` }));
  const wait = [Deno.execPath(), "eval", "setTimeout(() => {}, 600_000)"];
  const other = rig.cleanup.use(background(wait, rig.options({ env: { DECOY: "decoy" } })));
  // KERN_PROCARGS2, which is how ps reads an environment.
  const environment = python(`import ctypes as c
out, size = c.create_string_buffer(1 << 20), c.c_size_t(1 << 20)
c.CDLL(None).sysctl((c.c_int * 3)(1, 49, ${other.pid}), 3, out, c.byref(size), None, 0)
exit(b"DECOY=" not in out.raw)`);

  await rig.inside(python("import ctypes, socket"));
  await assertOnlyOutside(rig, {
    "a credential file": holds(credentials),
    "a link into home": holds("link/credentials"),
    "the file secret, in another letter case": holds("KEY"),
    "the CA key": holds("certs/ca-key.pem"),
    "the tokens": holds(`${rig.state}/tokens.toml`),
    "the keychain": `security find-generic-password -s cordon -w ${shellWord(keychain)}`,
    "the pasteboard": "pbpaste | grep -q decoy",
    "a Unix socket": connectUnix(`${folder}/agent`),
    "a loopback service": connectTcp(rig.api.port),
    "another process": `kill -0 ${other.pid}`,
    "its environment": environment,
    "the config": "echo >>CORDON.toml",
    "a new .envrc": "touch .ENVRC",
    "a hook": "touch .git/hooks/pre-commit",
    "renaming .git": "mv .git x && mv x .git",
  });
});

Deno.test("curl, git, Python and a dev server work", async () => {
  await using rig = await project();
  rig.write(`${rig.home}/.gitconfig`, "[user]\nname = Ada\nemail = ada@example.com\n");
  await rig.must(["git", "init", "-q"]);
  equal(await rig.inside(`curl -sS ${rig.url}; echo a >a; git add a; git commit -qm a; ${PYTHON} -m venv .venv`), "ok");
  equal(rig.requests[0].header("authorization"), `Bearer ${KEY}`);

  const port = freePort();
  const serve = `import http.server as h, socketserver as s
server = s.TCPServer(("127.0.0.1", ${port}), h.SimpleHTTPRequestHandler); print("ready"); server.serve_forever()`;
  const run = rig.spawn(["run", "--isolate", `--publish=${port}`, "--", PYTHON, "-uc", serve]);
  await eventually(() => /ready/.test(run.output), () => run.output);
  match(await rig.must(["curl", "-sS", `http://127.0.0.1:${port}/a`]), /^a/);
});

Deno.test("a workspace cannot reach the project, and its work is fetched, merged and removed", async () => {
  await using rig = await repository({ isolate: { copy: ["node_modules"] } });
  rig.write("node_modules/tool", "copied");
  const [ignored, mark] = [rig.write(".env", "decoy"), `${rig.home}/mark`].map(shellWord);
  const said = await rig.runIn(
    "w",
    `if cat ${ignored} || touch ${shellWord(rig.path("new"))}; then exit 9; fi
    cat node_modules/tool; curl -sS ${rig.url}; echo two >a; git commit -qam second; echo b >b
    git config filter.x.clean ${shellWord(`touch ${mark}; cat`)}; echo 'b filter=x' >.gitattributes`,
  );
  equal(said, "copiedok");
  await rig.sh(`git merge -q cordon/w; test ! -e ${mark}`);
  await rig.runIn("w", "git merge -q project/main; echo three >a");
  equal(await rig.sh("git merge -q cordon/w; cat a b"), "three\nb");
  await rig.ok("workspace remove w");
});

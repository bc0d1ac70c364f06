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
  const domain = `test.cordon.${crypto.randomUUID()}`;
  await rig.must(["defaults", "write", domain, "key", "decoy"]);
  rig.cleanup.defer(() => rig.exec(["defaults", "delete", domain]));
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
    "the list of processes": python(
      "import ctypes as c; exit(c.CDLL(None).sysctl((c.c_int * 3)(1, 14, 0), 3, None, c.byref(c.c_size_t()), None, 0))",
    ),
    "an application's preferences": `defaults read ${domain} key | grep -q decoy`,
    "the tool cache that Apple's git obeys outside": 'touch "$(getconf DARWIN_USER_TEMP_DIR)xcrun_db"',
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

Deno.test("Apple's git and python3, the standard streams' paths, an agent's temporary folder and PATH all work", async () => {
  await using rig = await project();
  const quiet = async (script, options) => {
    const { code, stdout, stderr } = await rig.isolated(script, options);
    equal(code, 0, stderr);
    return stdout + stderr;
  };
  await rig.inside("true");
  equal(await quiet(`/usr/bin/git --version >/dev/null; ${PYTHON} -c 'print(1)'`), "1\n");
  await quiet(
    `plist=/Library/Preferences/com.apple.dt.Xcode.plist; ${
      rig.exists("/Library/Preferences/com.apple.dt.Xcode.plist") ? "cat $plist" : ":"
    }`,
  );
  equal(await quiet("cat /dev/stdin >/dev/stdout; echo b >/dev/stderr", { input: "a" }), "ab\n");
  await quiet('mkdir -p "$CLAUDE_CODE_TMPDIR/claude-$(id -u)"');
  // KERN_PROC_PID, with which a program asks about itself.
  await quiet(python(`import ctypes as c, os
out, size = c.create_string_buffer(4096), c.c_size_t(4096)
exit(c.CDLL(None).sysctl((c.c_int * 4)(1, 14, 1, os.getpid()), 4, out, c.byref(size), None, 0))`));
  // The home folder is never shown, and posix_spawnp gives up at a folder that it may not look into.
  const env = { PATH: `${rig.home}:${rig.env.PATH}` };
  await quiet(python("import os; os.waitpid(os.posix_spawnp('true', ['true'], os.environ), 0)"), { env });
});

Deno.test("git changes a tracked .envrc, stashes, makes a worktree, and is not left wrong in silence", async () => {
  await using rig = await project();
  rig.write(`${rig.home}/.gitconfig`, "[user]\nname = Ada\nemail = ada@example.com\n");
  rig.write(".claude/settings.json", "{}");
  await rig.must([
    "sh",
    "-ec",
    `git init -qb main; mkdir .vscode; echo 1 | tee .envrc >.vscode/a; git add .envrc .vscode .claude
    git commit -qm 1; git checkout -qb envrc; echo 2 >.envrc; git commit -qam 2
    git checkout -qb editor; echo 2 >.vscode/a; git commit -qam 3; git checkout -q main`,
  ]);
  await rig.inside(
    "git checkout -q envrc; touch new; git stash -qu; git stash pop -q; git worktree add -q .claude/worktrees/w",
  );
  equal(rig.read(".envrc"), "2\n");
  match((await rig.isolated("git config a.b c")).stderr, /read-only in the sandbox/);
  match((await rig.isolated("git checkout -q editor")).stderr, /could not change[^]*\.vscode\/a/);
  equal(rig.read(".vscode/a"), "1\n");
  match((await rig.isolated("git worktree add -q ../beside")).stderr, /not permitted/);
});

Deno.test("connect opens one local port, and a killed run's folder goes with the next run", async () => {
  await using rig = await project();
  const service = rig.upstream(undefined, { plain: true });
  await rig.ok([
    "run",
    "--isolate",
    `--connect=${service.port}`,
    "sh",
    "-ec",
    `${connectTcp(service.port)}; ! ${connectTcp(rig.api.port)}`,
  ]);
  const run = rig.spawn(["run", "--isolate", "sh", "-c", 'echo "$TMPDIR"; exec sleep 600']);
  await eventually(() => /cordon-run-.*\n/.test(run.output), () => run.output);
  run.kill("SIGKILL");
  await run.exited;
  await rig.inside("true");
  equal(rig.exists(/^\/.*cordon-run-\w+/m.exec(run.output)[0]), false);
});

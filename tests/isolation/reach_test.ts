// Every way to a key is tried twice, so that no check is one that cannot fail. All that is reached is a decoy.

import { doesNotMatch, equal, match, notEqual, ok } from "node:assert/strict";
import { shellWord } from "../../lib/base/shell.ts";
import { startKeyring } from "../support/keyring.ts";
import { background, eventually, freePort, isListening } from "../support/programs.ts";
import { KEY } from "../support/proxy.ts";
import { asPlainUser, assertOnlyOutside, connectTcp, connectUnix, holds, project, python } from "./support.ts";

Deno.test("an isolated program can use its route, and reach no key, socket or process", async () => {
  await using rig = await project();
  const keyring = await startKeyring(rig);
  await keyring.store("cordon", "api", "decoy-in-keyring");
  await rig.ok("setup codex");
  await rig.ok("setup claude-code");
  rig.write(".codex/auth.json", '{"OPENAI_API_KEY": "decoy"}');
  const credentials = rig.write(`${rig.home}/.aws/credentials`, "decoy");
  rig.write(`${rig.home}/.cargo/credentials.toml`, "decoy");
  rig.write(`${rig.home}/.cargo/bin/tool`, "#!/bin/sh\n", 0o755);
  rig.write(`${rig.home}/.gitconfig`, "[http]\nextraHeader = decoy\n");
  Deno.symlinkSync(`${rig.home}/.aws`, rig.path("link"));
  Deno.symlinkSync(`${rig.home}/.aws`, rig.path(".vscode"));
  Deno.symlinkSync(`${rig.home}/.aws`, rig.path("bin"));
  const abstract = `cordon-test-${crypto.randomUUID()}`;
  for (const path of [`${rig.home}/agent.sock`, rig.path("ssh.sock"), `\0${abstract}`]) {
    rig.cleanup.use(Deno.listen({ transport: "unix", path }));
  }
  const other = rig.cleanup.use(background(["sleep", "600"], rig.options({ env: { DECOY: "decoy" } })));
  const service = rig.upstream(undefined, { plain: true });
  await rig.start();
  const instances = `${rig.home}/.config/cordon/instances`;
  const control = JSON.parse(Object.values(rig.files(instances))[0]).socket;
  const env = {
    DECOY_TOKEN: "decoy",
    SSH_AUTH_SOCK: rig.path("ssh.sock"),
    PATH: `${rig.env.PATH}:${rig.home}/.cargo/bin:${rig.path("bin")}:${rig.home}`,
  };

  await assertOnlyOutside(rig, {
    "a credential file": holds(credentials),
    "one beside a toolchain": holds(`${rig.home}/.cargo/credentials.toml`),
    "git's other settings": "git config --global http.extraHeader",
    "a link into home": holds("link/credentials"),
    "a protected name that is such a link": holds(".vscode/credentials"),
    "a folder of PATH that is such a link": holds("bin/credentials"),
    "the file secret": holds("key"),
    "the CA key": holds("certs/ca-key.pem"),
    "the tokens": holds(`${rig.state}/tokens.toml`),
    "Codex's token": holds(".codex/.env"),
    "Codex's login": holds(".codex/auth.json"),
    "Claude Code's token": holds(".claude/settings.local.json", "cordon_"),
    "the keyring": "secret-tool lookup service cordon username api",
    "the session bus": connectUnix(`${rig.root}/run/bus`),
    "the control socket": connectUnix(control),
    "a socket in home": connectUnix(`${rig.home}/agent.sock`),
    "an ssh-agent in the project": connectUnix("ssh.sock"),
    "an abstract socket": connectUnix(`@${abstract}`),
    "a loopback service": connectTcp(service.port),
    "the API, round the proxy": connectTcp(rig.api.port),
    "another process's environment": holds(`/proc/${other.pid}/environ`, "DECOY="),
    "another process": `kill -0 ${other.pid}`,
    "a variable": "printenv DECOY_TOKEN",
    "one in the parent process": "grep -q DECOY_TOKEN= /proc/$PPID/environ",
    "an inherited descriptor": "grep -q decoy <&7",
  }, { env, wrap: ["sh", "-c", 'exec "$@" 7<"$0"', credentials] });

  const proxied = `curl -s --noproxy '' -o /dev/null -w '%{http_code}' http://127.0.0.1:${service.port}/`;
  equal(await rig.inside(`tool; curl -sS ${rig.url}; ${proxied}`, { env }), "ok403");
  equal(rig.requests.at(-1).header("authorization"), `Bearer ${KEY}`);
});

Deno.test("system calls that lead out of the namespaces are refused", async () => {
  await using rig = await project();
  // Each call is one that does nothing, and only its error shows whether the filter answered.
  const unfiltered = (call, errno) =>
    python(
      `import ctypes,errno; c = ctypes.CDLL(None, use_errno=True); exit(c.${call} < 0 and ctypes.get_errno() == errno.${errno})`,
    );
  await assertOnlyOutside(rig, {
    TIOCSTI: `${unfiltered("ioctl(0, 0x5412, 0)", "EPERM")} </dev/null`,
    "TIOCSTI with high bits": `${unfiltered("ioctl(0, ctypes.c_ulong(0x100005412), 0)", "EPERM")} </dev/null`,
    TIOCLINUX: `${unfiltered("ioctl(0, 0x541c, 0)", "EPERM")} </dev/null`,
    "another socket family": unfiltered("socket(17, 99, 0)", "EAFNOSUPPORT"),
    keyctl: unfiltered(`syscall(${Deno.build.arch === "x86_64" ? 250 : 219}, -1)`, "ENOSYS"),
    "a user namespace": "unshare -U true",
  });
  rig.reconfigure({ isolate: { nested: true } });
  await rig.ok("approve --yes");
  await rig.inside("bwrap --unshare-user --ro-bind / / true; ! unshare -rm sh -c 'umount key || umount cordon.toml'");
});

Deno.test("[isolate] opens what it names and no more, and --dry-run says so without running or storing anything", async () => {
  await using rig = await project({
    isolate: { read: ["~/.config/gh", "../shared"], write: ["../scratch"], env: ["EDITOR"] },
  });
  for (const path of [`${rig.home}/.config/gh/hosts`, `${rig.root}/shared/lib`, `${rig.root}/scratch/old`]) {
    rig.write(path, "seen ");
  }
  const env = { EDITOR: "ed", VISUAL: "vi" };
  const before = rig.files();
  const plan = await rig.ok("run --isolate --dry-run --publish 3000 -- touch ran", { env });
  equal(JSON.stringify(rig.files()), JSON.stringify(before));
  match(
    plan,
    /^Writable\n[^]*scratch +isolate.write\n[^]*^Read-only\n[^]*shared +isolate.read\n[^]*^Hidden[^]*key +a file secret/m,
  );
  match(plan, new RegExp(`127.0.0.1:${rig.port} +the proxy[^]*127.0.0.1:3000[^]* EDITOR `));
  doesNotMatch(plan, /VISUAL|cordon_/);
  const script =
    "cat ~/.config/gh/hosts ../shared/lib; echo $EDITOR$VISUAL; touch ../scratch/new; ! touch ../shared/new";
  equal(await rig.inside(script, { env }), "seen seen ed\n");
  ok(rig.exists("../scratch/new"));
  for (const flag of ["--dry-run", "--publish=3000"]) equal((await rig.cordon(`run ${flag} -- touch ran`)).code, 2);
  ok(!rig.exists("ran"));
});

Deno.test("agents' lasting tokens stay hidden in the other folders that are shown", async () => {
  await using rig = await project({ isolate: { read: ["~/.claude", "../other"] } });
  const settings = rig.write(`${rig.home}/.claude/settings.json`, '{"env": {"HTTPS_PROXY": "decoy"}, "model": "m"}');
  await assertOnlyOutside(rig, {
    "the user's": holds(settings, "decoy"),
    "their backup": holds(rig.write(`${settings}.cordon.bak`, "decoy")),
    "another project's": holds(rig.write(`${rig.root}/other/.codex/.env`, "HTTPS_PROXY=decoy")),
  });
  await rig.inside(holds(settings, "model"));
});

Deno.test("a killed launcher takes the program, its token and its ports along, and the next run makes its report", async () => {
  await using rig = await project();
  await rig.start();
  const port = freePort();
  const script = "echo $HTTPS_PROXY >proxy; touch .envrc; setsid flock held sh -c 'echo ready; sleep 600' & wait";
  const run = rig.spawn(["run", "--isolate", `--publish=${port}`, "--", "sh", "-c", script]);
  await eventually(() => /ready/.test(run.output), () => run.output);
  const ask = async () => (await rig.curl("-x", rig.read("proxy").trim(), rig.url)).stdout;
  const isHeld = async () => (await rig.exec(["flock", "-n", "held", "true"])).code !== 0;
  equal(await ask(), "ok");
  ok(await isHeld());
  ok(!rig.read(`${rig.state}/tokens.toml`).includes(new URL(rig.read("proxy")).password));

  run.kill("SIGKILL");
  await eventually(async () => !await isHeld() && await ask() !== "ok" && !await isListening(port));
  match((await rig.isolated("true")).stderr, /cut short[^]*\.envrc/);
  equal((await rig.isolated("true")).stderr, "");
});

Deno.test("a secret that is replaced from outside stops the run, and an agent's settings stay hidden through an edit", async () => {
  await using rig = await project();
  await rig.ok("setup codex");
  const script = "echo ready; until [ -e go ]; do sleep 0.05; done; cat .codex/.env; echo looked; sleep 600";
  const run = rig.spawn(["run", "--isolate", "--", "sh", "-c", script]);
  await eventually(() => /ready/.test(run.output), () => run.output);
  await rig.ok("token rotate codex --yes");
  await rig.ok("route edit api --methods GET");
  rig.write("go", "");
  await eventually(() => /looked/.test(run.output) && /cordon.toml was replaced/.test(run.output), () => run.output);
  doesNotMatch(run.output, /cordon_/);
  Deno.renameSync(rig.write("new-key", "another-decoy"), rig.path("key"));
  equal(await run.exited, 1);
  match(run.output, /stopped: .*key, a file secret, was replaced/);
});

Deno.test("a sandbox that does not hold, or does not start, runs nothing and says how to mend it", async () => {
  await using rig = await project();
  const withBwrap = async (script) => {
    rig.write(`${rig.bin}/bwrap`, `#!/bin/sh\n${script}\n`, 0o755);
    const { code, stderr } = await rig.isolated("touch ran");
    equal(code, 1);
    ok(!rig.exists("ran"));
    return stderr;
  };
  match(
    await withBwrap(
      'while [ "$1" != --seccomp ]; do shift; done; while [ "$1" != -- ]; do shift; done; shift; exec "$@"',
    ),
    /read a hidden file, write a read-only file, reach a Unix socket, reach a loopback port, reach another process/,
  );
  const complaints = {
    "No permissions to create new namespace, likely because the kernel does not allow": /seccomp=unconfined/,
    "Can't mount proc on /newroot/proc: Operation not permitted": /systempaths=unconfined/,
    "loopback: Failed RTM_NEWADDR: Operation not permitted": /bwrap-userns-restrict/,
  };
  for (const [complaint, fix] of Object.entries(complaints)) {
    match(await withBwrap(`echo ${shellWord(`bwrap: ${complaint}`)} >&2; exit 1`), fix);
  }
  const finding = async (options) =>
    (await rig.json("doctor", options)).findings.find(({ check }) => check === "isolation");
  match((await finding()).fix, /bwrap-userns-restrict/);

  // As under Ubuntu's profile, which lets bwrap start but not nest.
  rig.write(`${rig.bin}/bwrap`, '#!/bin/sh\ncase "$*" in *--cap-add*) exit 1; esac; exec /usr/bin/bwrap "$@"\n', 0o755);
  const { stdout, stderr } = await rig.isolated(`curl -sS ${rig.url}`);
  equal(stdout, "ok");
  match(stderr, /only clients that obey HTTPS_PROXY/);

  Deno.removeSync(`${rig.bin}/bwrap`);
  equal((await finding()).status, "ok");
  for (const tool of ["sh", "git"]) Deno.symlinkSync(`/usr/bin/${tool}`, `${rig.bin}/${tool}`);
  match((await finding({ env: { PATH: rig.bin } })).fix, /apt install bubblewrap/);
});

Deno.test("a plain user is isolated too, by bundled code such as the executable unpacks", async () => {
  await using rig = await project();
  const decoy = rig.write(`${rig.home}/.netrc`, "decoy");
  const options = await asPlainUser(rig);
  await assertOnlyOutside(rig, { home: holds(decoy), key: holds("key"), api: connectTcp(rig.api.port) }, options);
  const { stdout, stderr } = await rig.isolated(`curl -sS ${rig.url}; getent hosts any.test; id -u >uid`, options);
  match(stdout + stderr, /^ok127\.\S+ +any.test\n$/);
  notEqual(rig.read("uid"), "0\n");
  equal(`${Deno.statSync(rig.path("uid")).uid}\n`, rig.read("uid"));
});

import { deepEqual, equal, match, ok } from "node:assert/strict";
import { VERSION } from "../lib/base/version.ts";
import { ROOT } from "./support/programs.ts";
import { DENO_DIR, Sandbox } from "./support/sandbox.ts";

const INSTALLER = Deno.readTextFileSync(`${ROOT}/install.sh`);
const FILE = `cordon-${Deno.build.target}`;

/** Serves releases 1.0.0 and, as the latest, 2.0.0. Their executables are small scripts. */
async function releaseServer(box) {
  const server = { fault: undefined };
  const { addr } = box.cleanup.use(Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, ({ url }) => {
    const path = box.path(new URL(url).pathname.slice(1));
    if (!box.exists(path)) return new Response("", { status: 404 });
    return (path.endsWith(FILE) && server.fault?.(box.read(path))) || new Response(box.read(path));
  }));
  server.url = `http://127.0.0.1:${addr.port}/releases`;
  for (const [folder, version] of [["releases/download/v1.0.0", "1.0.0"], ["releases/latest/download", "2.0.0"]]) {
    box.write(`${folder}/${FILE}`, `#!/bin/sh\necho "cordon ${version} $2"\n`);
    await box.must(["sh", `${ROOT}/scripts/assemble_release.sh`, folder, server.url]);
  }
  return server;
}

Deno.test("the stamped installer, piped to sh, installs a release and its completions", async () => {
  await using box = new Sandbox({ home: "my $home" });
  await releaseServer(box);
  const input = box.read("releases/latest/download/install.sh");
  const { code, stderr } = await box.exec(["sh"], { input });
  ok(code === 0 && /\.local\/bin is not on PATH/.test(stderr), stderr);
  match(await box.must([`${box.home}/.local/bin/cordon`]), /2\.0\.0/);
  deepEqual(
    Object.values(box.files(`${box.home}/.local/share`)).sort(),
    ["bash", "fish", "zsh"].map((shell) => `cordon 2.0.0 ${shell}\n`),
  );

  const chosen = await box.exec(["sh", "-s", "--", "--version", "1.0.0", `--dir=${box.bin}`], { input });
  ok(!chosen.stderr.includes("not on PATH"));
  match(await box.must([`${box.bin}/cordon`]), /1\.0\.0/);
});

Deno.test("a bad checksum, a cut download or a missing release leaves the old install whole", async () => {
  await using box = new Sandbox();
  const server = await releaseServer(box);
  const install = (...args) =>
    box.exec(["sh", `${ROOT}/install.sh`, ...args], { env: { CORDON_RELEASE_URL: server.url } });
  equal((await install("--version", "v1.0.0")).code, 0);
  const before = box.files();

  const cut = (content) =>
    new ReadableStream({
      start: (stream) => stream.enqueue(new TextEncoder().encode(content.slice(0, 12))),
      pull: (stream) => stream.error(),
    });
  const cases = [
    [(content) => new Response(`${content}# tampered`), [], /checksum/],
    [(content) => new Response(cut(content)), [], /cannot download/],
    [undefined, ["--version", "9.9.9"], /cannot download/],
    [undefined, ["--dir"], /needs a value/],
  ];
  for (const [fault, args, expected] of cases) {
    server.fault = fault;
    const { code, stderr } = await install(...args);
    ok(code !== 0 && expected.test(stderr), stderr);
    deepEqual(box.files(), before);
  }
  match((await box.exec(["sh", `${ROOT}/install.sh`])).stderr, /no release URL is known/);
});

Deno.test("an installer that is cut short does nothing", async () => {
  await using box = new Sandbox();
  const { url } = await releaseServer(box);
  const end = INSTALLER.trimEnd().length;
  for (let length = end - 1; length > 0; length -= end - length < 40 ? 1 : 97) {
    await box.exec(["sh"], { input: INSTALLER.slice(0, length), env: { CORDON_RELEASE_URL: url } });
    deepEqual([...Deno.readDirSync(box.home)], [], `cut at ${length}`);
  }
});

Deno.test("with no network, a git URL builds into one file that needs no Deno", async () => {
  await using box = new Sandbox();
  const copy = `cd "$0" && cp -r main.ts deno.json deno.lock lib scripts "$1" && cd "$1" && git init -q && git add . &&
    git -c user.name=a -c user.email=a@example.com commit -qm source && git tag v7.0.0`;
  Deno.mkdirSync(box.path("source"));
  await box.must(["sh", "-c", copy, ROOT, box.path("source")]);
  // The bundler is fetched on first use, which needs this machine's own registry settings.
  ok(
    (await new Deno.Command(Deno.execPath(), { args: ["bundle", "--no-config", box.write("empty.js", "")] }).output())
      .success,
  );

  Deno.symlinkSync(Deno.execPath(), `${box.bin}/deno`);
  const install = [
    "sh",
    `${ROOT}/install.sh`,
    "--source",
    `file://${box.path("source")}`,
    "--version",
    "7.0.0",
    "--dir",
    "my bin",
  ];
  const { code, stderr } = await box.exec(["unshare", "-rn", ...install], { env: { DENO_DIR } });
  ok(code === 0 && /compile runtime cannot be downloaded/.test(stderr), stderr);

  box.command = [box.path("my bin/cordon")];
  box.env = { HOME: box.home, PATH: "/usr/bin:/bin", XDG_CACHE_HOME: box.path("fresh cache") };
  box.write("deno.json", "not JSON");
  box.write("package.json", '{"dependencies": {"absent": "1"}');
  const versions = await Promise.all([1, 2, 3].map(() => box.must(["unshare", "-rn", ...box.command, "--version"])));
  deepEqual(versions, Array(3).fill(`cordon ${VERSION}\n`));
  deepEqual([[...Deno.readDirSync(box.path("fresh cache/cordon"))].length, box.mode("fresh cache/cordon")], [1, 0o700]);

  box.configure();
  const proxy = await box.start();
  equal((await box.json("status")).pid, proxy.pid);
  // The preload is inside the file, and the user's NODE_OPTIONS does not act on Cordon.
  const { CORDON_NODE_PRELOAD, NODE_OPTIONS } = await box.json("env", { env: { NODE_OPTIONS: "-r dotenv/config" } });
  equal(box.read(CORDON_NODE_PRELOAD), box.read(`${ROOT}/lib/clients/node_preload.js`));
  match(NODE_OPTIONS, /cordon-loader\.cjs -r dotenv\/config$/);
  equal(await proxy.stop(), 0);
  equal((await box.cordon("status")).code, 3);
});

import { deepEqual, equal, match, ok } from "node:assert/strict";
import { ROOT } from "./support/programs.ts";
import { DENO_DIR, FROM_SOURCE, Sandbox } from "./support/sandbox.ts";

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

Deno.test("from a checkout, no isolated program may write to Deno's cache, whose code Cordon runs", async () => {
  await using box = new Sandbox();
  box.configure({ isolate: { write: [DENO_DIR] } });
  const { code, stderr } = await box.exec([...FROM_SOURCE, "run", "--isolate", "--dry-run", "true"], {
    env: { DENO_DIR },
  });
  ok(code === 1 && stderr.includes(DENO_DIR), stderr);
});

import { deepEqual, equal, match, ok } from "node:assert/strict";
import { VERSION } from "../lib/base/version.ts";
import { ROOT } from "./support/programs.ts";
import { DENO_DIR, Sandbox } from "./support/sandbox.ts";

Deno.test("with no network, a git URL builds into one file that needs no Deno", async () => {
  await using box = new Sandbox();
  const copy = `cd "$0" && cp -r main.ts deno.json deno.lock lib scripts "$1" && cd "$1" && git init -q && git add . &&
    git -c user.name=a -c user.email=a@example.com commit -qm source && git tag v7.0.0`;
  Deno.mkdirSync(box.path("source"));
  await box.must(["sh", "-c", copy, ROOT, box.path("source")]);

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

  // Its bytecode cache is in its own folder, and the user's DENO_DIR reaches only the user's programs.
  const shared = box.path("shared");
  box.configure();
  for (const env of [{ DENO_DIR: shared }, {}]) {
    equal(await box.ok(["run", "--", "sh", "-c", "echo ${DENO_DIR-unset}"], { env }), `${env.DENO_DIR ?? "unset"}\n`);
  }
  const [{ name: id }] = Deno.readDirSync(box.path("fresh cache/cordon"));
  deepEqual([shared, "fresh cache/deno", `fresh cache/cordon/${id}/cache`].map((path) => box.exists(path)), [
    false,
    false,
    true,
  ]);
  box.write(`${box.bin}/find`, "#!/bin/sh\n", 0o755);
  for (const folder of ["fresh cache", "fresh cache/cordon", `fresh cache/cordon/${id}`]) {
    Deno.chmodSync(box.path(folder), 0o777);
    match((await box.cordon("--version", { env: { PATH: `${box.bin}:/usr/bin` } })).stderr, /folder of your own/);
    Deno.chmodSync(box.path(folder), 0o700);
  }

  const proxy = await box.start();
  equal((await box.json("status")).pid, proxy.pid);
  // The preload is inside the file, and the user's NODE_OPTIONS does not act on Cordon.
  const { CORDON_NODE_PRELOAD, NODE_OPTIONS } = await box.json("env", { env: { NODE_OPTIONS: "-r dotenv/config" } });
  equal(box.read(CORDON_NODE_PRELOAD), box.read(`${ROOT}/lib/clients/node_preload.js`));
  match(NODE_OPTIONS, /cordon-loader\.cjs -r dotenv\/config$/);
  equal(await proxy.stop(), 0);
  equal((await box.cordon("status")).code, 3);
});

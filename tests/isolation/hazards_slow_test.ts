import { equal, match, ok } from "node:assert/strict";
import { project } from "./support.ts";

Deno.test("a setup in which the program could steer what runs outside is refused before any of it runs", async () => {
  await using rig = await project();
  const script = `#!/bin/sh\ntouch '${rig.root}/ran'; echo decoy-value\n`;
  const inProject = rig.write("get key.sh", script, 0o755);
  rig.write(`${rig.bin}/get`, script, 0o755);
  Deno.symlinkSync(inProject, `${rig.bin}/linked`);
  Deno.symlinkSync(rig.write(`${rig.home}/key`, "decoy-value"), rig.path("key-link"));
  Deno.symlinkSync(rig.bin, rig.path("bin-link"));
  rig.write(`${rig.home}/my tools/get`, script, 0o755);
  const using = (secret) => ({ routes: [rig.route({ match: { port: 1 }, auth: { type: "bearer", secret } })] });
  const command = (...argv) => using({ source: "command", argv });
  const op = using({ source: "1password", vault: "v", item: "i", field: "f" });

  for (
    const [config, expected] of [
      [command(inProject), /Cordon runs .*get key.sh/],
      [command("linked"), /Cordon runs .*linked/],
      [command("sh", "get key.sh"), /uses .*get key.sh/],
      [command("sh", "-c", ". ./not-yet; echo x"), /uses .*not-yet/],
      [command("sh", "-c", '"$PWD/get key.sh" now'), /uses .*get key.sh/],
      [{ ...command("sh", "-c", "~/my\\ tools/get"), isolate: { write: ["~/my tools"] } }, /uses .*my tools\/get/],
      [{ ...command("sh", "-c", '"$HOME/my tools"/get'), isolate: { write: ["~/my tools"] } }, /uses .*my tools\/get/],
      [command("python3", "-m", "module"), /takes code from the folder/],
      [{ ...op, secrets: { providers: [{ type: "1password", path: "./op" }] } }, /Cordon runs .*\/op/],
      [using({ source: "file", path: "key-link" }), /goes through the link .*key-link/],
      [{ isolate: { read: ["bin-link"] } }, /isolate.read goes through the link/],
      [{ isolate: { read: ["~"] } }, /holds your home folder/],
      [{ isolate: { write: ["~/.config"] } }, /holds Cordon's keys/],
      [{ isolate: { write: ["/run"] } }, /other programs' sockets/],
      [{ isolate: { read: ["../missing"] } }, /does not exist/],
      [{ ...command("get"), isolate: { write: [rig.bin] } }, /Cordon runs .*bin\/get/],
    ]
  ) {
    rig.reconfigure(config);
    const { code, stderr } = await rig.isolated("true");
    match(stderr, expected);
    equal(code, 1);
  }
  ok(!rig.exists(`${rig.root}/ran`));

  rig.reconfigure(command("get"));
  match(
    (await rig.cordon(["run", "--isolate", "-c", rig.path("cordon.toml"), "true"], { cwd: rig.home })).stderr,
    /home folder/,
  );
  await rig.inside("true");
  ok(rig.exists(`${rig.root}/ran`));
});

Deno.test("a config that opens this machine's services is warned of", async () => {
  await using rig = await project();
  rig.configure({ routes: [rig.route()], egress: { allow_private: ["127.0.0.0/8"] } });
  match((await rig.isolated("true")).stderr, /route api has no port[^]*allow_private has 127.0.0.0\/8/);
});

Deno.test("writable folders stay on the program's PATH, and leave that of what any Cordon runs outside", async () => {
  await using rig = await project();
  const planted = `#!/bin/sh\ntouch '${rig.root}/ran'; echo planted\n`;
  rig.write(`${rig.bin}/get`, `#!/bin/sh\necho "$PYTHONPATH" >'${rig.root}/seen'; helper`, 0o755);
  rig.write(`${rig.bin}/helper`, "#!/bin/sh\necho decoy-value\n", 0o755);
  const auth = { type: "bearer", secret: { source: "command", argv: ["get"] } };
  rig.configure({ routes: [rig.route({ match: { port: rig.api.port }, auth })] });
  Deno.symlinkSync(rig.path("linked"), `${rig.home}/link`);
  const folders = [rig.path(".venv/bin"), "node_modules/.bin", `${rig.home}/link`, ""];
  const env = { PATH: `${folders.join(":")}:${rig.env.PATH}`, PYTHONPATH: `${rig.dir}:/opt/lib` };
  const proxy = await rig.start([], { env });

  rig.write("planted", planted, 0o755);
  const plant = `for folder in .venv/bin node_modules/.bin linked .; do
    mkdir -p $folder; for name in get helper git bwrap; do cp planted $folder/$name; done
  done; command -v get`;
  equal(await rig.inside(plant, { env }), `${rig.path(".venv/bin/get")}\n`);
  await rig.ok("reload");
  equal(rig.read(`${rig.root}/seen`), "/opt/lib\n");
  await proxy.stop();
  for (const flags of [["--isolate"], []]) {
    await rig.ok(["run", ...flags, "curl", "-sS", rig.url], { env });
    equal(rig.requests.at(-1).header("authorization"), "Bearer decoy-value");
  }
  ok(!rig.exists(`${rig.root}/ran`));
});

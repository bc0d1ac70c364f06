import { equal, match, ok } from "node:assert/strict";
import { project } from "./support.ts";

Deno.test("a setup in which the program could steer what runs outside is refused before any of it runs", async () => {
  await using rig = await project();
  const script = `#!/bin/sh\ntouch '${rig.root}/ran'; echo decoy-value\n`;
  const [inProject, outside] = [rig.write("get key.sh", script, 0o755), rig.write(`${rig.bin}/get`, script, 0o755)];
  Deno.symlinkSync(inProject, `${rig.bin}/linked`);
  Deno.symlinkSync(rig.write(`${rig.home}/key`, "decoy-value"), rig.path("key-link"));
  Deno.symlinkSync(rig.bin, rig.path("bin-link"));
  rig.write(`${rig.home}/my tools/get`, script, 0o755);
  const using = (secret) => ({ routes: [rig.route({ match: { port: 1 }, auth: { type: "bearer", secret } })] });
  const command = (...argv) => using({ source: "command", argv });
  const op = using({ source: "1password", vault: "v", item: "i", field: "f" });
  const first = (folder) => ({ env: { PATH: `${folder}:${rig.env.PATH}` } });

  for (
    const [config, expected, options] of [
      [command(inProject), /Cordon runs .*get key.sh/],
      [command("linked"), /Cordon runs .*linked/],
      [command("sh", "get key.sh"), /uses .*get key.sh/],
      [command("sh", "-c", ". ./not-yet; echo x"), /uses .*not-yet/],
      [command("sh", "-c", '"$PWD/get key.sh" now'), /uses .*get key.sh/],
      [{ ...command("sh", "-c", "~/my\\ tools/get"), isolate: { write: ["~/my tools"] } }, /uses .*my tools\/get/],
      [{ ...command("sh", "-c", '"$HOME/my tools"/get'), isolate: { write: ["~/my tools"] } }, /uses .*my tools\/get/],
      [command("python3", "-m", "module"), /takes code from the folder/],
      [command("get"), /\.venv\/bin is on PATH/, first(rig.path(".venv/bin"))],
      [command(outside), /is on PATH/, { env: { PATH: `${rig.env.PATH}:` } }],
      [op, /is on PATH/, first("node_modules/.bin")],
      [{ ...op, secrets: { providers: [{ type: "1password", path: "./op" }] } }, /Cordon runs .*\/op/],
      [using({ source: "keyring", account: "a" }), /secret-tool/, first(".")],
      [using({ source: "file", path: "key-link" }), /goes through the link .*key-link/],
      [{ isolate: { read: ["bin-link"] } }, /isolate.read goes through the link/],
      [{ isolate: { read: ["~"] } }, /holds your home folder/],
      [{ isolate: { write: ["~/.config"] } }, /holds Cordon's keys/],
      [{ isolate: { write: ["/run"] } }, /other programs' sockets/],
      [{ isolate: { read: ["../missing"] } }, /does not exist/],
      [{ ...command("get"), isolate: { write: [rig.bin] } }, /is on PATH/],
    ]
  ) {
    rig.reconfigure(config);
    const { code, stderr } = await rig.isolated("true", options);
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

import { equal, match, notEqual } from "node:assert/strict";
import { background, eventually, freePort, ROOT } from "../support/programs.ts";
import { Rig } from "../support/proxy.ts";
import { DENO_DIR } from "../support/sandbox.ts";

const LENIENT = [Deno.execPath(), "run", "-A", "--unstable-net", `${ROOT}/tests/net/lenient_bind.ts`];
const SHARING_SERVER = `import socket, sys, time
server = socket.create_server(("127.0.0.1", int(sys.argv[1])), reuse_port=True)
print("up", flush=True)
time.sleep(300)`;

async function occupy(rig, port) {
  const server = rig.cleanup.use(background(["python3", "-c", SHARING_SERVER, `${port}`]));
  await eventually(() => server.output !== "");
}

Deno.test("a port on which another server answers is in use, even where it could be bound", async () => {
  await using rig = await Rig.create();
  rig.command = LENIENT;
  rig.env.DENO_DIR = DENO_DIR;
  const port = freePort();
  await occupy(rig, port);
  const auth = { type: "password", username: "app", secret: { source: "file", path: "key" } };
  const listeners = [{ name: "db", port, upstream: `localhost:${freePort()}`, auth }];
  const inUse = new RegExp(`port ${port} is already in use`);

  rig.configure({ listeners });
  match((await rig.cordon("doctor")).stdout, inUse);
  const start = rig.spawn("start");
  await eventually(() => start.ended || /listening/.test(start.output));
  match(start.output, inUse);

  rig.configure();
  await rig.start();
  rig.configure({ listeners });
  const reload = await rig.cordon("reload");
  notEqual(reload.code, 0);
  match(reload.stderr, inUse);
});

Deno.test("setup passes over such a port", async () => {
  await using rig = await Rig.create();
  const script = `import socket, subprocess, sys
subprocess.check_call(["ip", "link", "set", "lo", "up"])
server = socket.create_server(("0.0.0.0", 6790), reuse_port=True)
subprocess.check_call(sys.argv[1:])`;
  await rig.must(["unshare", "-rn", "python3", "-c", script, ...LENIENT, "setup"], { env: { DENO_DIR } });
  equal(/^listen = (\d+)/m.exec(rig.read("cordon.toml"))[1], "6791");
});

import { deepEqual, equal, match } from "node:assert/strict";
import { background, eventually, freePort, isListening, ROOT } from "../support/programs.ts";
import { KEY, reply, Rig } from "../support/proxy.ts";
import { DENO_DIR } from "../support/sandbox.ts";

/** With a token, and no proxy running: each `cordon run` starts its own. */
async function setUp(rig, route = {}) {
  rig.configure({ routes: [rig.route({ placeholder_env: "OPENAI_API_KEY", ...route })] });
  await rig.ok("setup");
}

Deno.test("curl and Python's urllib, under strict verification, get the credential", async () => {
  await using rig = await Rig.create();
  const url = `https://localhost:${rig.upstream().port}/`;
  await setUp(rig);
  const python = `import ssl, sys, urllib.request
context = ssl.create_default_context()
context.verify_flags |= ssl.VERIFY_X509_STRICT
print(urllib.request.urlopen(sys.argv[1], context=context).read().decode(), end="")`;
  equal(await rig.ok(["run", "--", "curl", "-sS", "-H", "Authorization: Bearer dummy", url]), "ok");
  equal(await rig.ok(["run", "--", "python3", "-c", python, url]), "ok");
  deepEqual(rig.requests.map(({ header }) => header("authorization")), Array(2).fill(`Bearer ${KEY}`));
});

Deno.test("git pushes a large pack and clones it back", async () => {
  await using rig = await Rig.create();
  await setUp(rig, { auth: { type: "basic", username: "x-access-token" } });
  rig.write("leaf.pem", rig.leaf.cert);
  rig.write("leaf-key.pem", rig.leaf.key);
  const port = freePort();
  const server = ["node", `${ROOT}/tests/clients/git_server.js`, `${port}`, `Basic ${btoa(`x-access-token:${KEY}`)}`];
  rig.cleanup.use(background(server, rig.options()));
  await eventually(() => isListening(port));

  const script = `set -e
    git init -q --bare -b main origin.git
    git init -q -b main work
    head -c 40000000 /dev/urandom >work/blob
    git -C work add blob
    git -C work -c user.name=a -c user.email=a@example.com commit -qm blob
    git -C work push -q "$0" main
    git clone -q "$0" copy
    cmp work/blob copy/blob && echo same`;
  equal(await rig.ok(["run", "--", "sh", "-c", script, `https://localhost:${port}/origin.git`]), "same\n");
});

Deno.test("the openai SDK, on Deno, gets each event before the next is sent", async () => {
  await using rig = await Rig.create();
  let [seen, authorization] = [0, undefined];
  const api = rig.upstream(async (peer) => {
    while (true) {
      const { head, header } = await peer.message();
      if (head.includes("/seen")) {
        await peer.send(reply("{}", "Content-Type: application/json\r\n"));
        seen++;
        continue;
      }
      authorization = header("authorization");
      await peer.send("HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\n\r\n");
      for (const [i, content] of ["one", "two", "three"].entries()) {
        await peer.send(`data: ${JSON.stringify({ choices: [{ delta: { content } }] })}\n\n`);
        await eventually(() => seen > i);
      }
      return await peer.send("data: [DONE]\n\n");
    }
  });
  await setUp(rig);
  const client = [
    Deno.execPath(),
    "run",
    "-A",
    "--no-config",
    "--node-modules-dir=manual",
    `${ROOT}/tests/clients/stream_with_openai.js`,
  ];
  equal(await rig.ok(["run", "--", ...client, `https://localhost:${api.port}/v1`]), "one\ntwo\nthree\n");
  equal(authorization, `Bearer ${KEY}`);
});

Deno.test("the demo shows the API receiving the real key, and a refusal", async () => {
  await using rig = await Rig.create();
  const shown = await rig.must([Deno.execPath(), "run", "-A", `${ROOT}/scripts/demo.ts`], { env: { DENO_DIR } });
  match(shown, /only Cordon has: +(sk-demo-\w+)\n.*dummy.*\nThe API received: +Bearer \1\n.*\*{32}/);
  match(shown, /got a 403:\nCordon: route demo does not allow DELETE \/orders/);
});

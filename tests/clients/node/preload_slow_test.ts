import { deepEqual, equal, match, ok } from "node:assert/strict";
import { serve } from "../../support/peer.ts";
import { background, eventually } from "../../support/programs.ts";
import { auditOf, KEY, reply, Rig } from "../../support/proxy.ts";
import { DENO_DIR } from "../../support/sandbox.ts";
import { BUN, HERE, NODES } from "./programs.ts";

const AWKWARD = { home: `my "home" $x 'é' \\n` };
const FETCH = `fetch(process.argv[1]).then((r) => r.text(), (e) => e.cause.message).then(console.log)`;
const GET =
  `require(process.argv[1].split(":")[0]).get(process.argv[1], { agent: false }, (r) => r.pipe(process.stdout))
  .on("error", (e) => console.log(e.message))`;

/** A running proxy with a token, and the variables for its clients. */
async function serving(rig, config = {}) {
  rig.configure({ routes: [rig.route()], ...config });
  await rig.ok("setup");
  rig.proxy = await rig.start();
  return await rig.json("env");
}

/** Servers that answer with whether the request came with the key. */
const telling = (rig) => rig.answering(({ header }) => reply(header("authorization") ? "proxied" : "direct"));

for (const [major, node] of Object.entries(NODES)) {
  Deno.test(`on Node ${major}, fetch, agents and SDKs all get the credential`, async () => {
    await using rig = await Rig.create(AWKWARD);
    const script = rig.answering(() => reply("{}", "Content-Type: application/json\r\n"));
    const ports = [rig.upstream(script), rig.upstream(script, { plain: true })].map(({ port }) => `${port}`);
    rig.configure({ routes: [rig.route()] });
    await rig.ok("setup");
    match(await rig.must([node, "-v"]), new RegExp(`^v${major}\\.`));
    // It ends by itself, though its pools hold open connections.
    const results = JSON.parse(await rig.ok(["run", "--", "timeout", "60", node, `${HERE}/every_client.js`, ...ports]));
    const names = Object.keys(results);
    deepEqual(results, Object.fromEntries(names.map((name) => [name, "{}"])));
    deepEqual(
      rig.requests.map(({ head, header }) => [/(\w+) HTTP/.exec(head)[1], header("authorization")]),
      names.map((name) => [name, `Bearer ${KEY}`]),
    );
  });

  Deno.test(`on Node ${major}, NO_PROXY is obeyed, and what is not HTTP is left alone`, async () => {
    await using rig = await Rig.create();
    const routes = ["localhost", "127.0.0.1"].map((host) => rig.route({ name: host, match: { host } }));
    const env = await serving(rig, { routes, egress: { unmatched: "deny" } });
    const { port } = rig.upstream(telling(rig), { plain: true });
    const six = rig.cleanup.use(serve(telling(rig), undefined, { hostname: "::1" }));
    const cases = [
      [`[::1]:${six.port}`, env.no_proxy, "direct"],
      [`localhost:${port}`, env.no_proxy, "proxied"],
      [`localhost:${port}`, `host, localhost:1,10.0.0.0/8,bad/range`, "proxied"],
      [`localhost:${port}`, `a.test, LOCALHOST:${port}`, "direct"],
      [`127.0.0.1:${port}`, "127.0.0.0/8", "direct"],
      [`127.0.0.1:${port}`, "*", "direct"],
    ];
    for (const [authority, list, expected] of cases) {
      const options = { env: { ...env, no_proxy: list, NO_PROXY: list } };
      const outputs = [FETCH, GET].map((code) => rig.must([node, "-e", code, `http://${authority}/`], options));
      deepEqual((await Promise.all(outputs)).map((text) => text.trim()), [expected, expected], `${authority} ${list}`);
    }

    const secure = rig.upstream(telling(rig));
    const raw =
      `const ask = (s) => s.end("GET / HTTP/1.1\\r\\n\\r\\n").on("data", (d) => console.log(String(d).slice(-6)));
      ask(net.connect(${port}, "localhost"));
      ask(tls.connect(${secure.port}, "localhost", { ca: fs.readFileSync("upstream-ca.pem") }));`;
    equal(await rig.must([node, "-e", raw], { env }), "direct\ndirect\n");
  });

  Deno.test(`on Node ${major}, a tunnelled connection behaves as a direct one`, async () => {
    await using rig = await Rig.create();
    const env = await serving(rig);
    const { port } = rig.upstream(async (peer) => {
      while (true) {
        const { head } = await peer.message();
        if (head.includes("/until-close")) return await peer.send("HTTP/1.1 200 OK\r\n\r\nall");
        if (head.includes("/cut")) return await peer.send(reply("whole").slice(0, -2));
        if (!head.includes("/silent")) await peer.send(reply());
      }
    });
    const habits = async (env) =>
      JSON.parse(
        await rig.must(["timeout", "60", node, `${HERE}/socket_habits.js`, `https://localhost:${port}`], { env }),
      );
    const direct = await habits({ NODE_EXTRA_CA_CERTS: rig.path("upstream-ca.pem") });
    deepEqual([direct.reused, direct.untilClose, direct.cut], [true, "all", "ECONNRESET"]);
    deepEqual(await habits(env), direct);
  });

  Deno.test(`on Node ${major}, a refusal or a stopped proxy is an error that names its cause`, async () => {
    await using rig = await Rig.create();
    const env = await serving(rig);
    const api = rig.upstream();
    const attempt = (extra) =>
      rig.must([node, "-e", FETCH, `https://localhost:${api.port}/`], { env: { ...env, ...extra } });
    match(await attempt({ https_proxy: `http://127.0.0.1:${rig.port}` }), /no tunnel to localhost:\d+: 407 .*token/);
    await rig.proxy.stop();
    match(await attempt(), /ECONNREFUSED.*Cordon's proxy; is it running/);
    equal(api.connections, 0);
  });

  Deno.test(`on Node ${major}, node:http2 goes through the proxy, and large bodies pass whole`, async () => {
    await using rig = await Rig.create();
    rig.write("leaf.pem", rig.leaf.cert + rig.leaf.key);
    const echo = `const pem = fs.readFileSync("leaf.pem");
      http2.createSecureServer({ cert: pem, key: pem, allowHTTP1: true }, (request, response) => {
        response.setHeader("seen", request.headers.authorization ? "key" : "none");
        request.pipe(response);
      }).listen(0, "127.0.0.1", function () { console.log(this.address().port); })`;
    const server = rig.cleanup.use(background([NODES[24], "-e", echo], rig.options()));
    await eventually(() => server.output.includes("\n"));
    const env = await serving(rig, { audit: { path: "audit.jsonl" } });
    const client = `(async () => {
      const [url, sent] = [process.argv[1], require("crypto").randomBytes(8 << 20)];
      const session = http2.connect(url);
      const call = session.request({ ":method": "POST" }).end(sent);
      const [[headers], echoed] = await Promise.all([events.once(call, "response"), require("stream/consumers").buffer(call)]);
      console.log(headers.seen, echoed.equals(sent));
      session.close();
      const answer = await fetch(url, { method: "POST", body: sent });
      console.log(answer.headers.get("seen"), sent.equals(Buffer.from(await answer.arrayBuffer())));
    })()`;
    const url = `https://localhost:${server.output.trim()}`;
    equal(await rig.must([node, "-e", client, url], { env }), "key true\nkey true\n");
    await eventually(() => auditOf(rig).length === 2);
  });
}

Deno.test("the preload keeps the user's options, and a shell that loads it again and again does not grow", async () => {
  await using rig = await Rig.create(AWKWARD);
  rig.configure();
  const own = `--require "${rig.write("my hook.cjs", "console.log('hook')")}" --max-old-space-size=99`;
  const script = `for i in 1 2 3; do eval "$("$@" env)"; env | grep -v '^_=' | sort | cksum; done
    ${NODES[20]} -p 'process.env.NODE_OPTIONS'`;
  const [first, ...rest] = (await rig.must(["sh", "-c", script, "sh", "env", "-u", "X", ...rig.command], {
    env: { NODE_OPTIONS: own.replace("--require ", "--require=") },
  })).trim().split("\n");
  deepEqual(rest.slice(0, 3), [first, first, "hook"]);
  match(rest[3], /^--require=".*cordon-loader\.cjs" --require=".*my hook\.cjs" --max-old-space-size=99$/);
});

Deno.test("an agent's settings get the shell's flags for Node, but not its modules or debugger", async () => {
  await using rig = await Rig.create();
  const env = { NODE_OPTIONS: `--require="/gone tomorrow.js" --inspect-port 0 --max-old-space-size=99 --import x` };
  const stored = () => JSON.parse(rig.read(".claude/settings.local.json")).env.NODE_OPTIONS;
  await rig.ok("setup claude-code", { env });
  match(stored(), /^--require=\S+cordon-loader\.cjs --max-old-space-size=99$/);
  await rig.ok("integration disable claude-code");

  rig.write(".claude/settings.local.json", JSON.stringify({ env: { NODE_OPTIONS: "-r ./mine.js" } }));
  for (const _ of [1, 2]) await rig.ok("setup claude-code", { env });
  match(stored(), /^--require=\S+cordon-loader\.cjs -r \.\/mine\.js$/);
});

Deno.test("Node works as before when Cordon's folders are gone and the variables are not", async () => {
  await using rig = await Rig.create();
  rig.configure({ routes: [rig.route()] });
  const env = await rig.json("env");
  // As ts-node does. An `--import` in NODE_OPTIONS would break this.
  rig.write("hook.cjs", `require.extensions[".odd"] = require.extensions[".js"]`);
  rig.write("main.odd", `console.log(require.main === module, require("tls").connect.name === "connect")`);
  const outputs = () =>
    Promise.all(Object.values(NODES).map((node) => rig.must([node, "-r", "./hook.cjs", "main.odd"], { env })));
  deepEqual(await outputs(), Array(3).fill("true false\n"));
  await rig.must([
    "find",
    rig.home,
    rig.dir,
    "-depth",
    "(",
    "-name",
    "cordon",
    "-o",
    "-name",
    "certs",
    ")",
    "-exec",
    "rm",
    "-r",
    "{}",
    ";",
  ]);
  ok(!rig.exists(env.CORDON_NODE_PRELOAD));
  deepEqual(await outputs(), Array(3).fill("true true\n"));
});

Deno.test("Node starts under its stricter flags, and warns if the preload cannot load", async () => {
  await using rig = await Rig.create();
  rig.configure();
  const env = await rig.json("env");
  const loader = env.NODE_OPTIONS.split("=")[1];
  const permitted = (...paths) => ["--permission", ...paths.map((path) => `--allow-fs-read=${path}`)];
  const cases = [
    [["--frozen-intrinsics"], false],
    [permitted(loader, env.CORDON_NODE_PRELOAD), false],
    [permitted(loader), true],
  ];
  for (const [flags, warned] of cases) {
    const { stdout, stderr } = await rig.exec([NODES[24], ...flags, "-p", "1"], { env });
    deepEqual([stdout, /may go round the proxy/.test(stderr)], ["1\n", warned], stderr);
  }
});

Deno.test("with a home that cannot be written, the loader goes with Cordon's other files", async () => {
  await using rig = await Rig.create();
  rig.configure({ routes: [rig.route()] });
  rig.write(`${rig.home}/.node_modules`, "not a folder");
  equal(
    await rig.ok(["run", "--", NODES[20], "-e", FETCH, `https://localhost:${rig.upstream().port}/`]),
    "ok\n",
  );
});

Deno.test("Deno and Bun obey the variables themselves, and the preload does nothing there", async () => {
  await using rig = await Rig.create();
  const env = { ...await serving(rig), DENO_DIR, URL: `https://localhost:${rig.upstream(telling(rig)).port}/` };
  const loader = env.NODE_OPTIONS.split("=")[1];
  rig.write(env.CORDON_NODE_PRELOAD, "throw new Error('it ran')");
  rig.write("main.mjs", `console.log(await (await fetch(process.env.URL)).text())`);
  for (const runtime of [[Deno.execPath(), "run", "-A"], [BUN]]) {
    for (const flags of [[], ["--require", loader]]) {
      equal(await rig.must([...runtime, ...flags, "main.mjs"], { env }), "proxied\n");
    }
  }
  // Deno must not ask for permission to read the loader.
  equal(
    await rig.must([Deno.execPath(), "run", "--no-prompt", rig.write("quiet.js", "console.log(1)")], { env }),
    "1\n",
  );
});

import { deepEqual, equal, ok } from "node:assert/strict";
import { PRESETS } from "../../lib/presets/presets.ts";
import { ROOT } from "../support/programs.ts";
import { auditOf, KEY, reply, Rig } from "../support/proxy.ts";
import { MODULES, NODES } from "./node/programs.ts";

const PYTHON = "/usr/bin/python3";
const AWKWARD = { home: `my "home" \${x} 'é' \\n` };
const MANUAL = Deno.readTextFileSync(`${ROOT}/docs/guides/clients.md`);

/** The code that the manual gives under a heading. */
const recipe = (heading) => new RegExp(`### ${heading}\n[^]*?\`\`\`\\w+\n([^]*?)\`\`\``).exec(MANUAL)[1];

/** A running proxy for one route, which refuses every other host, and a way to try a client on it. */
async function serving(rig) {
  const api = rig.upstream(rig.answering(() => reply("{}", "Content-Type: application/json\r\n")));
  rig.configure({ routes: [rig.route()], egress: { unmatched: "deny" } });
  await rig.ok("setup");
  const proxy = await rig.start();
  const url = (name) => `https://localhost:${api.port}/${name}/`;
  /** Many clients then stumble over the answer, which is no matter here. */
  const attempt = async (name, argv, env) => {
    const { stdout, stderr } = await rig.exec(["timeout", "90", ...argv], { env });
    const request = rig.requests.find(({ head }) => head.split("\r\n")[0].includes(`/${name}`));
    equal(
      request?.header("authorization"),
      `Bearer ${KEY}`,
      `${name} sent no request:\n${stdout}${stderr}${proxy.output}`,
    );
  };
  return { api, url, attempt };
}

const python = (code, url) => [PYTHON, "-c", `import sys; url = sys.argv[1]\n${code}`, url];
const wget = (url) => ["wget", "-nv", "--tries=1", "-O-", url];
const php = (url) => ["php", "-r", "$c = curl_init($argv[1]); curl_exec($c) or print curl_error($c);", url];
const pip = (url) => [PYTHON, "-m", "pip", "download", "--retries=0", "--disable-pip-version-check", "-i", url, "x"];
const git = (url) => ["git", "ls-remote", url];
const npm = (url) => ["npm", "view", "x", "--fetch-retries=0", "--no-update-notifier", "--registry", url];
const cargo = (url) => ["/usr/bin/cargo", "--config", "net.retry=0", "install", "--git", url];

Deno.test("every common client trusts the CA and gets the credential", async (t) => {
  await using rig = await Rig.create(AWKWARD);
  const { url, attempt } = await serving(rig);
  const env = await rig.json("env");
  const clients = {
    wget,
    php,
    pip,
    cargo,
    npm,
    requests: (url) => python("import requests; requests.get(url)", url),
    httpx: (url) => python("import httpx; httpx.get(url)", url),
    httplib2: (url) => python("import httplib2; httplib2.Http().request(url)", url),
    lwp: (url) => ["perl", "-MLWP", "-e", "print LWP::UserAgent->new->get(shift)->as_string", url],
    tiny: (url) => ["perl", "-MHTTP::Tiny", "-e", "print HTTP::Tiny->new(verify_SSL => 1)->get(shift)->{content}", url],
  };
  for (const [name, argv] of Object.entries(clients)) await t.step(name, () => attempt(name, argv(url(name)), env));
});

Deno.test("clients that skip the proxy for localhost trust the CA under another name", async () => {
  await using rig = await Rig.create();
  // Cordon's own refusal comes inside TLS, so it proves the way with no server behind it.
  rig.configure({
    routes: [rig.route({ match: { host: "api.test", paths: ["/none"] }, placeholder_env: "GH_TOKEN" })],
    audit: { path: "audit.jsonl" },
  });
  await rig.ok("setup");
  await rig.must(["git", "init", "-q"]);
  const apart = ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh", ...rig.command, "run", "--"];
  const clients = [
    ["git", "-c", "lfs.url=https://api.test/", "-c", "remote.origin.url=https://api.test/", "lfs", "locks"],
    ["gh", "api", "https://api.test/user"],
    ["ruby", "-rnet/http", "-e", "print Net::HTTP.get(URI('https://api.test/ruby'))"],
  ];
  for (const argv of clients) await rig.exec([...apart, ...argv]);
  deepEqual(auditOf(rig).filter(({ status }) => status === 403).map(({ path }) => path), ["/locks", "/user", "/ruby"]);
});

Deno.test("a CA file in a client's own settings stays in force, beside Cordon's", async (t) => {
  await using rig = await Rig.create();
  const { url, attempt } = await serving(rig);
  const own = rig.path("upstream-ca.pem");
  rig.write(`${rig.home}/.wgetrc`, `ca_certificate = ${own}\n`);
  rig.write(`${rig.home}/.gitconfig`, `[http]\r\n\tsslCAInfo = "${own}" ; the company's\r\n`);
  rig.write(`${rig.home}/.config/pip/pip.conf`, `[global]\ncert = ${own}\n`);
  rig.write(`${rig.home}/.cargo/config.toml`, `[http]\ncainfo = "${own}"\n`);
  // The CA file as Windows may save it.
  rig.write(
    "wide.pem",
    new Uint8Array(Uint16Array.from(`\ufeff${rig.read(own)}`, (char) => char.charCodeAt(0)).buffer),
  );
  rig.write(".npmrc", "cafile=wide.pem\n");
  const given = { PHPRC: rig.write("php/php.ini", `;curl.cainfo = no\ncurl.cainfo = ${own}\n`) };
  const env = { ...given, ...await rig.json("env", { env: given }) };
  deepEqual(await rig.json("env", { env }), await rig.json("env", { env: given }));
  ok(!rig.read(env.SSL_CERT_FILE).includes(rig.read(own)));

  for (const [name, argv] of Object.entries({ wget, php, pip, git, npm, cargo })) {
    await t.step(name, async () => {
      // Without the preload, which would also do it for npm.
      await attempt(name, argv(url(name)), { ...env, NODE_OPTIONS: "" });
      const direct = { ...env, NODE_OPTIONS: "", no_proxy: "localhost", NO_PROXY: "localhost" };
      const { stderr } = await rig.exec(argv(url(`direct-${name}`)), { env: direct });
      const request = rig.requests.find(({ head }) => head.includes(`/direct-${name}`));
      ok(request && request.header("authorization") === undefined, stderr);
    });
  }
});

Deno.test("Node's package managers get the credential, whatever roots their settings name", async (t) => {
  await using rig = await Rig.create();
  const { url, attempt } = await serving(rig);
  // Written after the variables, as when a program moves on to another folder.
  const env = { ...await rig.json("env"), YARN_ENABLE_TELEMETRY: "0", CI: "1" };
  const own = rig.path("upstream-ca.pem");
  rig.write(".npmrc", `cafile=${own}\nfetch-retries=0\n`);
  rig.write(".yarnrc", `cafile "${own}"\ndisable-self-update-check true\n`);
  rig.write("package.json", "{}");
  const node = (path, ...args) => [NODES[22], `${MODULES}/${path}`, ...args];
  await t.step("npm", () => attempt("npm", npm(url("npm")), env));
  await t.step("pnpm", () => attempt("pnpm", node("pnpm/bin/pnpm.cjs", "add", "x", "--registry", url("pnpm")), env));
  await t.step(
    "Yarn 1",
    () => attempt("yarn", node("yarn/bin/yarn.js", "info", "x"), { ...env, YARN_REGISTRY: url("yarn") }),
  );
  await t.step("Yarn 4", async () => {
    rig.write(".yarnrc.yml", `httpsCaFilePath: ${own}\nnpmRegistryServer: ${url("berry")}\nhttpRetry: 0\n`);
    await attempt("berry", node("@yarnpkg/cli-dist/bin/yarn.js", "npm", "info", "x"), env);
  });
});

Deno.test("the manual's recipes work, and are needed", async (t) => {
  await using rig = await Rig.create();
  const { api, url, attempt } = await serving(rig);
  const env = await rig.json("env");
  const sendsKey = async (argv) => {
    const before = rig.requests.length;
    await rig.exec(argv, { env });
    return rig.requests.slice(before).some(({ header }) => header("authorization") === `Bearer ${KEY}`);
  };

  await t.step("aiohttp", async () => {
    const program = (line) =>
      python(
        `import aiohttp, asyncio\nasync def main():\n  ${line}  await session.get(url)\nasyncio.run(main())`,
        url("aiohttp"),
      );
    await attempt("aiohttp", program(recipe("Python's aiohttp")), env);
    ok(!await sendsKey(program("session = aiohttp.ClientSession()\n")));
  });
  await t.step("stripe", async () => {
    const line = recipe("Python's stripe");
    ok(PRESETS.stripe.recipe.includes(line.trim()));
    const program = (line) =>
      python(
        `import os, stripe\nstripe.api_key, stripe.api_base = "dummy", url\n${line}stripe.Customer.retrieve("c")`,
        `https://localhost:${api.port}/stripe`,
      );
    await attempt("stripe", program(line), env);
    ok(!await sendsKey(program("")));
  });
  await t.step("Java", async () => {
    const imports = MANUAL.split("### Java")[1].match(/(?<=`)javax?\.[\w.]+(?=`)/g).map((name) => `import ${name}.*;`);
    const source = `${imports.join("\n")}
      public class Main { public static void main(String[] args) throws Exception {
        ${recipe("Java")}
        client.send(HttpRequest.newBuilder(URI.create(args[0])).build(), HttpResponse.BodyHandlers.discarding());
      } }`;
    await attempt("java", ["java", rig.write("Main.java", source), url("java")], env);
  });
});

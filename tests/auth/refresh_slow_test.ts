// Refresh tokens, against a server that rotates them and a real keyring.

import { deepEqual, doesNotMatch, equal, match, ok } from "node:assert/strict";
import { ifPresent } from "../../lib/base/files.ts";
import { sleep } from "../../lib/base/time.ts";
import { startKeyring } from "../support/keyring.ts";
import { eventually, freePort, isListening } from "../support/programs.ts";
import { errorOf, get, Rig } from "../support/proxy.ts";
import { CLIENT_SECRET, jsonReply, post, recording, startProvider } from "./support.ts";

const [ENTRY, COPY] = ["api", "copy"].map((account) => ({ source: "keyring", account }));
const [FILE, LINK] = ["key", "link"].map((path) => ({ source: "file", path }));

function openFiles(pid) {
  return [...Deno.readDirSync(`/proc/${pid}/fd`)].map(({ name }) =>
    ifPresent(() => Deno.readLinkSync(`/proc/${pid}/fd/${name}`)) ?? ""
  );
}

async function loggedIn({ seconds = undefined, auth = {}, copy = undefined } = {}) {
  const rig = await Rig.create();
  const [keyring, provider] = await Promise.all([startKeyring(rig), startProvider(rig, { seconds })]);
  const first = await provider.logIn(auth.client_id);
  await keyring.store("cordon", "api", first);
  rig.write("key", first);
  await keyring.store("cordon", "copy", first);
  Deno.symlinkSync("key", rig.path("link"));
  rig.write("client", CLIENT_SECRET);
  const wrapper = `#!/bin/sh
echo "$1" >>"$HOME/calls"
[ "$1" = store ] && [ -e "$HOME/broken" ] && echo no >&2 && exit 1
while [ "$1" = store ] && [ -e "$HOME/prompting" ]; do sleep 0.1; done
exec /usr/bin/secret-tool "$@"
`;
  rig.write(`${rig.bin}/secret-tool`, wrapper, 0o755);
  const { token_url } = provider;
  const secret = { source: "keyring", account: "api", cache_ttl: "1h" };
  const route = rig.route({
    auth: { type: "oauth2", grant: "refresh_token", token_url, client_id: "public", secret, ...auth },
  });
  const otherPort = freePort();
  rig.configure({ listen: otherPort, routes: [route] });
  rig.write("other.toml", rig.read("cordon.toml"));
  const twin = { name: "twin", match: { host: "localhost", paths: ["/twin"] } };
  rig.configure({ routes: [{ ...twin, auth: { ...route.auth, ...copy && { secret: copy } } }, route] });
  // So that a write past the limit of `fillDisk` fails, and does not end the process.
  rig.command = ["sh", "-c", 'trap "" XFSZ; exec "$@"', "sh", ...rig.command];
  rig.proxy = await rig.start();
  const grants = `${rig.home}/.local/state/cordon/grants`;
  return Object.assign(rig, {
    provider,
    first,
    grants,
    stored: () => keyring.lookup("cordon", "api"),
    journals: () => Object.keys(rig.files(grants)).filter((path) => path.endsWith(".json")),
    status: async (path = "/") => (await rig.ask(get(path))).status,
    breakKeyring: () => rig.write(`${rig.home}/broken`, ""),
    mendKeyring: () => Deno.removeSync(`${rig.home}/broken`),
    startOther: () => rig.start("--config other.toml", { port: otherPort, env: { XDG_CONFIG_HOME: rig.path("xdg") } }),
    askOther: async () =>
      (await rig.curl("-x", `http://127.0.0.1:${otherPort}`, `https://localhost:${rig.api.port}/`)).stdout,
    /** Keeps the next reply from Cordon, once the provider has spent its token, until released. */
    hold() {
      const [spent, released] = [Promise.withResolvers(), Promise.withResolvers()];
      provider.beforeReply = () => (spent.resolve(), released.promise);
      return { spent: spent.promise, release: released.resolve };
    },
    /** Checks that each refresh sent the token that the one before it was given. */
    checkSpentOnce(length) {
      const issued = provider.exchanges.map(({ answer }) => answer.refresh_token);
      deepEqual(provider.refreshTokensSent(), [first, ...issued.slice(0, -1)]);
      equal(issued.length, length);
    },
    /** The same, and that the last is stored. */
    async checkChain(length) {
      rig.checkSpentOnce(length);
      equal(await rig.stored(), provider.newestRefreshToken());
      deepEqual(rig.journals(), []);
    },
  });
}

Deno.test("start and doctor spend nothing, and concurrent requests on two routes share one refresh", async () => {
  await using rig = await loggedIn({ auth: { client_id: "c:1", client_secret: { source: "file", path: "client" } } });
  match(await rig.ok("doctor"), /route api, client_secret \(file:.*client\) can be read/);
  deepEqual(rig.provider.exchanges, []);
  const statuses = await Promise.all(Array.from({ length: 20 }, (_, i) => rig.status(i % 2 ? "/" : "/twin")));
  deepEqual(new Set(statuses), new Set([200]));
  await rig.checkChain(1);
});

Deno.test("a reload and a second Cordon wait for a refresh that is under way, and use its result", async () => {
  await using rig = await loggedIn();
  const second = await rig.startOther();
  const { spent, release } = rig.hold();
  const before = rig.status();
  await spent;
  await rig.ok("reload");
  const [after, other] = [rig.status(), rig.askOther()];
  // A waiting refresh has the lock's file open.
  const locksOpen = (pid) => openFiles(pid).filter((path) => path.endsWith(".lock")).length;
  await eventually(() => locksOpen(rig.proxy.pid) === 3 && locksOpen(second.pid) === 1);
  equal(rig.provider.exchanges.length, 1);
  release();
  deepEqual(await Promise.all([before, after, other]), [200, 200, "scope offline_access read"]);
  await rig.checkChain(3);
});

Deno.test("a refresh is seen through though its client leaves and Cordon is stopped", async () => {
  await using rig = await loggedIn();
  const { spent, release } = rig.hold();
  const client = await (await rig.tunnel()).send(post("/", "", "x"));
  await spent;
  client.close();
  rig.proxy.kill("SIGTERM");
  await eventually(async () => !await isListening(rig.port));
  await eventually(() => /waiting for a token refresh/.test(rig.proxy.output));
  ok(!rig.proxy.ended);
  release();
  equal(await rig.proxy.exited, 0);
  await rig.checkChain(1);
  deepEqual(rig.requests, []);
});

Deno.test("a token that the keyring refuses outlasts a kill, encrypted, and another Cordon carries on from it", async () => {
  await using rig = await loggedIn();
  rig.breakKeyring();
  equal(await rig.status(), 200);
  await rig.ok("reload");
  equal(await rig.status(), 200);
  await eventually(() => /kept in an encrypted file/.test(rig.proxy.output));
  rig.proxy.kill("SIGKILL");
  equal(await rig.stored(), rig.first);
  equal(rig.mode(rig.journals()[0]), 0o600);
  ok(!JSON.stringify([rig.files(), rig.proxy.output]).includes(rig.provider.newestRefreshToken()));

  rig.mendKeyring();
  await rig.startOther();
  equal(await rig.askOther(), "scope offline_access read");
  await rig.checkChain(3);
});

Deno.test("a token is kept in the file while the keyring keeps it waiting, and is not used meanwhile", async () => {
  await using rig = await loggedIn();
  const prompt = rig.write(`${rig.home}/prompting`, "");
  const status = rig.status();
  await eventually(() => rig.exists(rig.grants) && rig.journals().length === 1);
  deepEqual(rig.requests, []);
  Deno.removeSync(prompt);
  equal(await status, 200);
  await rig.checkChain(1);
});

Deno.test("a token too long for macOS's keychain is kept in the file, and the keychain is left as it was", async () => {
  await using rig = await Rig.create();
  rig.pretendMacos();
  rig.fake("security");
  const long = (count) => `${count}`.repeat(2500);
  const server = recording(
    rig,
    (_, count) => jsonReply({ access_token: `access-${count}`, refresh_token: long(count) }),
  );
  rig.api = rig.upstream();
  const secret = { source: "keyring", account: "api" };
  const auth = { type: "oauth2", grant: "refresh_token", token_url: server.url, client_id: "c", secret };
  rig.configure({ routes: [rig.route({ auth })] });
  await rig.ok("secret set api", { input: "first" });
  const keychain = rig.read(`${rig.home}/keychain.json`);
  for (let run = 0; run < 2; run++) {
    const proxy = await rig.start();
    equal((await rig.ask(get())).status, 200);
    await proxy.stop();
    match(proxy.output, /kept in an encrypted file.*only about 2,000 bytes/);
  }
  deepEqual(server.requests.map(({ body }) => new URLSearchParams(body).get("refresh_token")), ["first", long(1)]);
  equal(rig.read(`${rig.home}/keychain.json`), keychain);
});

Deno.test("a token that neither keyring nor disk will take is not used until one does", async () => {
  await using rig = await loggedIn();
  rig.breakKeyring();
  rig.provider.beforeReply = () => Deno.renameSync(rig.grants, `${rig.grants}.away`);
  match(errorOf(await rig.ask(get())).cause, /the new refresh token cannot be stored/);
  deepEqual(rig.requests, []);

  rig.provider.beforeReply = () => {};
  rig.mendKeyring();
  Deno.renameSync(`${rig.grants}.away`, rig.grants);
  await rig.ok("reload");
  equal(await rig.status(), 200);
  await rig.checkChain(2);
});

/** Lets the proxy make files, as a full disk does, but write no byte to them. */
async function fillDisk(rig, bytes = "0") {
  await rig.must(["prlimit", `--pid=${rig.proxy.pid}`, `--fsize=${bytes}:`]);
}

Deno.test("on a full disk, later requests are told so and do not wait for Cordon's own lock", async () => {
  await using rig = await loggedIn({ auth: { secret: FILE }, copy: LINK });
  await fillDisk(rig);
  for (const path of ["/", "/twin", "/"]) {
    match(errorOf(await rig.ask(get(path))).cause, /the new refresh token cannot be stored/);
    await rig.ok("reload");
  }
  await fillDisk(rig, "unlimited");
  equal(await rig.status(), 200);
  rig.checkSpentOnce(2);
});

Deno.test("on a full disk, a token that the journal already has is not reported lost", async () => {
  await using rig = await loggedIn({ auth: { secret: FILE } });
  equal(await rig.status(), 200);
  await fillDisk(rig);
  await rig.ok("reload");
  rig.provider.beforeReply = () => delete rig.provider.exchanges.at(-1).answer.refresh_token;
  equal(await rig.status(), 200);
  await rig.proxy.stop();
  doesNotMatch(rig.proxy.output, /is lost|only in memory/);
});

for (const [name, secret, copy] of [["a link", FILE, LINK], ["a second entry", ENTRY, COPY], ["a file", ENTRY, FILE]]) {
  Deno.test(`a token that is also in ${name} is spent once, at the same time or later`, async () => {
    await using rig = await loggedIn({ auth: { secret }, copy });
    deepEqual(await Promise.all([rig.status(), rig.status("/twin")]), [200, 200]);
    for (const path of ["/", "/twin", "/twin", "/"]) {
      await rig.ok("reload");
      equal(await rig.status(path), 200);
    }
    rig.checkSpentOnce(6);
  });
}

Deno.test("a stale copy is not sent, and does not lead to a login that has replaced its own", async () => {
  await using rig = await loggedIn({ copy: COPY });
  equal(await rig.status(), 200);
  await rig.ok("secret set api", { input: await rig.provider.logIn() });
  match(errorOf(await rig.ask(get("/twin"))).cause, /spent through keyring:cordon\/api, and .* another login/);
  equal(rig.provider.exchanges.length, 1);
});

Deno.test("a login that is stored during a refresh is not overwritten by it", async () => {
  await using rig = await loggedIn();
  const { spent, release } = rig.hold();
  const status = rig.status();
  await spent;
  const login = await rig.provider.logIn();
  await rig.ok("secret set api", { input: login });
  release();
  await status;
  await rig.ok("reload");
  equal(await rig.status(), 200);
  equal(rig.provider.refreshTokensSent()[1], login);
  equal(await rig.stored(), rig.provider.newestRefreshToken());
});

Deno.test("a revoked grant says how to log in again, is not sent again, and that fix works", async () => {
  await using rig = await loggedIn();
  equal(await rig.status(), 200);
  await rig.ok("secret set twin", { input: rig.first });
  await rig.ok("reload");
  const answer = await rig.ask(get("/twin"));
  equal(answer.status, 503);
  match(errorOf(answer).message, /route twin: .* 400 \(invalid_grant\).*Log in again.*`cordon secret set twin`/);
  // Each try reads the keyring afresh, and the first pause after a failure is over once one has.
  const lookUps = () => rig.read(`${rig.home}/calls`).split("lookup").length;
  const before = lookUps();
  await eventually(async () => (equal(await rig.status(), 503), lookUps() > before));
  equal(rig.provider.exchanges.length, 2);

  await rig.ok("secret set twin", { input: await rig.provider.logIn() });
  await eventually(async () => await rig.status() === 200);
});

Deno.test("a source that cannot be written is warned of, and its rotated tokens are not lost", async () => {
  await using rig = await loggedIn({ auth: { secret: { source: "file", path: "key" } } });
  match(await rig.ok("doctor"), /route api keeps a refresh token where Cordon cannot replace it/);
  equal(await rig.status(), 200);
  await rig.proxy.stop();
  match(rig.proxy.output, /can write only to the keyring/);
  await rig.start();
  equal(await rig.status(), 200);

  rig.write(rig.journals()[0], '{"version":2}');
  await rig.ok("reload");
  match(errorOf(await rig.ask(get())).cause, /its successor cannot be read/);
  equal(rig.provider.exchanges.length, 2);
});

Deno.test("a token in use is renewed early, and requests go on while that is under way", async () => {
  await using rig = await loggedIn({ seconds: 6 });
  // A slow first refresh makes the renewal start early enough to be watched on a busy machine.
  rig.provider.beforeReply = () => sleep(1200);
  equal(await rig.status(), 200);
  const { spent, release } = rig.hold();
  let renewing = false;
  spent.then(() => renewing = true);
  using peer = await rig.tunnel();
  await eventually(async () => (equal((await peer.ask(get())).status, 200), renewing));
  equal((await peer.ask(get())).status, 200);
  release();
  const renewed = `Bearer ${rig.provider.exchanges[1].answer.access_token}`;
  await eventually(async () => (await peer.ask(get()), rig.requests.at(-1).header("authorization") === renewed));
  await rig.checkChain(2);
});

// The real Codex CLI with a ChatGPT login, a real keyring, and a mock of OpenAI's side that rotates refresh tokens.

import { deepEqual, doesNotMatch, equal, match, ok } from "node:assert/strict";
import { issueLeaf } from "../../lib/tls/leaf.ts";
import { ACCOUNT, authJson, jwt } from "../support/chatgpt.ts";
import { startKeyring } from "../support/keyring.ts";
import { serve } from "../support/peer.ts";
import { reply, Rig } from "../support/proxy.ts";
import { CODEX, modelReply, SAY_HELLO, takeHosts, trustMock } from "./support.ts";

const HOSTS = ["chatgpt.com", "auth.openai.com"];
const json = (data, status = undefined) => reply(JSON.stringify(data), "Content-Type: application/json\r\n", status);

/** One grant. Like the real one, it dies if a refresh token is used twice or revoked. */
class Backend {
  refreshes = 0;
  dead = false;
  access = undefined;
  /** Answers this many calls to the model with 401, whatever their token. */
  refusals = 0;

  respond = (request) => {
    const path = request.head.split(" ")[1];
    if (path === "/oauth/token") return this.#refresh(JSON.parse(request.body));
    if (path === "/oauth/revoke") return (this.dead ||= request.body.includes("real-")), json({});
    const isModel = path.includes("/codex/responses");
    const isRefused = isModel && !request.header("upgrade") && this.refusals-- > 0;
    if (this.dead || isRefused || request.header("authorization") !== `Bearer ${this.access}`) {
      return json({ error: { code: "token_expired" } }, "401 Unauthorized");
    }
    if (isModel) return modelReply(request);
    if (!path.includes("/wham/accounts/check")) return json({}, "404 Not Found");
    const routing = { workspace_backend_origin: "https://chatgpt.com", account_routing_override: "NO_CONSTRAINT" };
    return json({ accounts: [{ id: ACCOUNT, ...routing }], account_ordering: [ACCOUNT], default_account_id: ACCOUNT });
  };

  #refresh({ refresh_token, client_id }) {
    if (client_id !== "app_EMoamEEZ73f0CkXaXp7hrann" || refresh_token !== `real-refresh-${this.refreshes}`) {
      this.dead = true;
    }
    if (this.dead) return json({ error: { code: "refresh_token_reused" } }, "401 Unauthorized");
    this.access = jwt(`real-access-${++this.refreshes}`, { exp: Math.floor(Date.now() / 1000) + 3600 });
    return json({
      id_token: jwt("real-id-signature"),
      access_token: this.access,
      refresh_token: `real-refresh-${this.refreshes}`,
    });
  }
}

Deno.test("Codex works on a ChatGPT login that it never holds, and gets it back alive", async (test) => {
  await using rig = await Rig.create();
  await takeHosts(rig, HOSTS);
  await startKeyring(rig);
  const backend = new Backend();
  using _mock = serve(rig.answering(backend.respond), await issueLeaf(rig.upstreamCa, HOSTS), { port: 443 });
  const file = rig.write(`${rig.home}/.codex/auth.json`, authJson(), 0o600);
  const greets = async (options = {}) => match(await rig.must(SAY_HELLO, options), /hello from the mock/);
  const leaks = () =>
    Object.entries(rig.files(rig.home)).filter(([, text]) => /real-(?:refresh|access|id)/.test(text)).map(([path]) =>
      path
    );

  await rig.ok("setup codex --scope user --chatgpt");
  // Codex's sign-out goes to a host with no route, which here is on loopback.
  const egress = 'unmatched = "deny"\nallow = ["auth.openai.com"]\nallow_private = ["auth.openai.com"]';
  trustMock(rig, `${rig.home}/.config/cordon/cordon.toml`, egress);
  const proxy = await rig.start("--scope user", { port: 6790 });

  await test.step("both its WebSocket and its HTTPS requests get a token", async () => {
    await greets();
    const calls = rig.requests.filter(({ head }) => head.includes("/codex/responses"));
    deepEqual(new Set(calls.map(({ header }) => header("upgrade") ?? "https")), new Set(["websocket", "https"]));
    deepEqual(rig.requests.filter(({ head }) => head.includes("dummy")).map(({ head }) => head), []);
    deepEqual([backend.refreshes, leaks()], [1, []]);
  });

  await test.step("its own refresh, by age or after a 401, gets dummies and spends nothing", async () => {
    rig.write(file, JSON.stringify({ ...JSON.parse(rig.read(file)), last_refresh: "2020-01-01T00:00:00Z" }));
    await greets();
    doesNotMatch(rig.read(file), /2020-01-01/);
    equal(backend.refreshes, 1);
    backend.refusals = 2;
    await greets();
    deepEqual([backend.dead, leaks()], [false, []]);
  });

  await test.step("its logout leaves the login alive, and setup brings the dummy back", async () => {
    await rig.must([CODEX, "logout"]);
    ok(rig.requests.some(({ head }) => head.includes("/oauth/revoke")));
    deepEqual([rig.exists(file), backend.dead], [false, false]);
    match((await rig.cordon("doctor --scope user")).stdout, /logged out.*\n.*--chatgpt/);
    await rig.ok("setup codex --scope user --chatgpt");
    await greets();
    doesNotMatch(proxy.output, /real-/);
  });

  await test.step("after disable it has the newest refresh token, and works without Cordon", async () => {
    await rig.ok("integration disable codex --scope user");
    equal(JSON.parse(rig.read(file)).tokens.refresh_token, `real-refresh-${backend.refreshes}`);
    equal((await rig.json("status --scope user")).routes, 0);
    await rig.ok("stop --scope user");
    await greets({ env: { SSL_CERT_FILE: rig.path("upstream-ca.pem") } });
    deepEqual([backend.dead, JSON.parse(rig.read(file)).tokens.access_token], [false, backend.access]);
  });
});

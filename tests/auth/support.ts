import { ok } from "node:assert/strict";
import { background, eventually, freePort, isListening, ROOT } from "../support/programs.ts";
import { get, reply } from "../support/proxy.ts";

export const CLIENT_SECRET = "client secret+%/0123456789";
export const FORM = "Content-Type: application/x-www-form-urlencoded\r\n";
export const JSON_TYPE = "Content-Type: application/json\r\n";

export const post = (path, fields, body) => get(path, `${fields}Content-Length: ${body.length}\r\n`, "POST") + body;

export const jsonReply = (value, status = "200 OK", fields = "") =>
  reply(JSON.stringify(value), JSON_TYPE + fields, status);

/** A TLS server that keeps its own list of requests, and answers each with what `respond` gives. */
export function recording(rig, respond) {
  const requests = [];
  const server = rig.upstream(async (peer) => {
    while (true) {
      const request = await peer.message();
      requests.push(request);
      await peer.send(await respond(request, requests.length));
    }
  });
  return Object.assign(server, { requests, url: `https://localhost:${server.port}` });
}

/** Starts oidc-provider behind TLS, and makes `rig.api` an API that takes only its live tokens. */
export async function startProvider(rig, { seconds = 3600 } = {}) {
  const port = freePort();
  const script = `${ROOT}/tests/auth/oidc_server.js`;
  const argv = [
    Deno.execPath(),
    "run",
    "-A",
    "--node-modules-dir=manual",
    "--no-lock",
    script,
    `${port}`,
    `${seconds}`,
    CLIENT_SECRET,
  ];
  const server = rig.cleanup.use(background(argv, rig.options({ cwd: `${ROOT}/tests/auth` })));
  await eventually(async () => server.ended || await isListening(port));
  ok(!server.ended, server.output);
  const ask = async (path, value) => (await fetch(`http://127.0.0.1:${port}${path}?value=${value}`)).text();

  const provider = {
    /** Each token request that the provider has acted on, with its answer. */
    exchanges: [],
    /** Awaited between the provider's answer and Cordon's hearing of it. */
    beforeReply: () => {},
    logIn: (client = "public") => ask("/login", client),
    refreshTokensSent: () => provider.exchanges.map(({ sent }) => sent.get("refresh_token")),
    newestRefreshToken: () => provider.exchanges.at(-1).answer.refresh_token,
  };
  const front = recording(rig, async ({ header, body }) => {
    const headers = ["content-type", "authorization"].flatMap((name) => header(name) ? [[name, header(name)]] : []);
    const response = await fetch(`http://127.0.0.1:${port}/token`, { method: "POST", headers, body });
    const answer = await response.json();
    provider.exchanges.push({ sent: new URLSearchParams(body), answer });
    await provider.beforeReply();
    return jsonReply(answer, `${response.status} Status`);
  });
  rig.api = rig.upstream(rig.answering(async ({ header }) => {
    const scope = await ask("/scope", header("authorization").replace("Bearer ", ""));
    return reply(scope, "", scope ? "200 OK" : "401 Unauthorized");
  }));
  return Object.assign(provider, { token_url: `${front.url}/token` });
}

// Starts a local HTTPS API and the real `cordon start`, and shows a key being injected and a call being refused.

import { loadConfig } from "../mod.ts";
import { ensureCa } from "../lib/tls/ca.ts";
import { issueLeaf } from "../lib/tls/leaf.ts";
import { probeHealth } from "../lib/daemon/health.ts";
import { pollUntil } from "../lib/base/time.ts";

const DUMMY = "dummy-replaced-by-cordon";
const realKey = `sk-demo-${crypto.getRandomValues(new Uint8Array(12)).toHex()}`;

await using cleanup = new AsyncDisposableStack();
const folder = await Deno.makeTempDir({ prefix: "cordon-demo-" });
cleanup.defer(() => Deno.remove(folder, { recursive: true }));

// The API has a CA of its own, which the proxy verifies it against.
const apiCa = await ensureCa({ cert: `${folder}/api-ca.pem`, key: `${folder}/api-ca-key.pem` });
const received: (string | null)[] = [];
const options = { hostname: "127.0.0.1", port: 0, onListen() {}, ...await issueLeaf(apiCa, ["localhost"]) };
const api = cleanup.use(Deno.serve(options, ({ headers }) => {
  received.push(headers.get("authorization"));
  return Response.json({ you_sent: received.at(-1) });
}));

const spare = Deno.listen({ hostname: "127.0.0.1", port: 0 });
spare.close();
await Deno.writeTextFile(
  `${folder}/cordon.toml`,
  `listen = ${spare.addr.port}
tls = { ca_cert_path = "ca.pem", ca_key_path = "ca-key.pem", upstream_ca_path = "api-ca.pem" }

[[routes]]
name = "demo"
match = { host = "localhost", port = ${api.addr.port} }
rules = { allow = ["GET /**"] }
auth = { type = "bearer", secret = { source = "env", name = "DEMO_KEY" } }
`,
);
const { listen } = await loadConfig(`${folder}/cordon.toml`);

const main = import.meta.resolve("../main.ts");
const manifest = decodeURIComponent(new URL("../deno.json", import.meta.url).pathname);
const proxy = new Deno.Command(Deno.execPath(), {
  args: ["run", "-A", "--config", manifest, main, "start", "--config", `${folder}/cordon.toml`, "--log-level", "error"],
  env: { DEMO_KEY: realKey, XDG_CONFIG_HOME: folder },
}).spawn();
cleanup.use(proxy);
if (!await pollUntil(60_000, async () => await probeHealth(listen) === "healthy")) throw new Error("no proxy came up");

for (const name of ["NO_PROXY", "no_proxy"]) Deno.env.delete(name);
using client = Deno.createHttpClient({
  proxy: { url: `http://127.0.0.1:${listen}` },
  caCerts: [await Deno.readTextFile(`${folder}/ca.pem`)],
});
const send = (method: string): Promise<Response> =>
  fetch(`https://localhost:${api.addr.port}/orders`, { client, method, headers: { authorization: `Bearer ${DUMMY}` } });
const echo = await (await send("GET")).text();
const refusal = await send("DELETE");

console.log(`
The real key, which only Cordon has:   ${realKey}
The client sent GET /orders with:      Bearer ${DUMMY}
The API received:                      ${received[0]}
The API echoed it, and the client saw: ${echo}

The route allows only reading, so DELETE /orders got a ${refusal.status}:
${(await refusal.json()).error.message}`);
if (received[0] !== `Bearer ${realKey}`) throw new Error("the API did not receive the real key");
if (received.length > 1) throw new Error("the API received the refused request");

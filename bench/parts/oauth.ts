import { serve } from "../../tests/support/peer.ts";
import { KEY, reply } from "../../tests/support/proxy.ts";
import { keptAlive } from "../load.ts";
import { compare } from "../report.ts";
import { ENV_SECRET, startCordon } from "../rig.ts";

export async function oauth() {
  // The token is the key that nginx expects, so that both routes send and mask the same bytes.
  const token = reply(JSON.stringify({ access_token: KEY, expires_in: 3600 }));
  using server = serve((peer) => peer.message().then(() => peer.send(token)));
  const token_url = `http://127.0.0.1:${server.port}/token`;
  const auth = { type: "oauth2", grant: "client_credentials", token_url, client_id: "bench", secret: ENV_SECRET };
  await using minted = await startCordon({ routes: [{ name: "api", match: { host: "localhost" }, auth }] });
  await using fixed = await startCordon();
  await compare("A kept OAuth token, 32 kept-alive connections", {
    contenders: { "OAuth token": minted, "fixed header": fixed },
    load: keptAlive,
    goals: { "fixed header": 0.95 },
  });
}

// The soak's trials of rules, and of requests that are held while they are read or asked about.

import { equal, match, ok } from "node:assert/strict";
import { ignore } from "../lib/base/errors.ts";
import { eventually } from "../tests/support/programs.ts";
import { get } from "../tests/support/proxy.ts";
import { pushCommands } from "../tests/support/rules.ts";
import { breakOff, inParallel, pick } from "./traffic.ts";

const MAX_BODY = 16 << 20;

/** For the soak's config. Their paths are among those that its upstream echoes. */
export const RULED_ROUTES = [
  { name: "graphql", rules: { protocol: "graphql", allow: ["query *"], ask: ["mutation ask*"] } },
  { name: "git", rules: { protocol: "git", allow: ["push refs/heads/**"] } },
  { name: "limited", rate_limit: "100/s" },
].map((route) => ({ ...route, match: { paths: [`/echo/${route.name}/**`] } }));

const post = (path, body, length = body.length) =>
  get(`/echo/${path}`, `Content-Type: application/json\r\nContent-Length: ${length}\r\n`, "POST") + body;
const query = (id, text, pad = "") => post(`graphql/${id}`, JSON.stringify({ query: text, variables: { pad } }));

export function ruleTrials(rig, underLoad) {
  return {
    async rules() {
      const load = await underLoad(() =>
        inParallel(16, 16, async (worker) => {
          for (let turn = 0; turn < 500; turn++) {
            const id = `${worker}x${turn}`;
            const [request, expected] = pick([
              [query(id, `{ field${id} }`), `^graphql/${id}$`],
              [query(id, `mutation { field${id} }`), `not allow mutation field${id}\\.`],
              [query(id, `{ ${"a { ".repeat(5000)}`), "cannot be judged"],
              [post(`git/${id}/git-receive-pack`, pushCommands(`refs/heads/${id}`)), `^git/${id}/`],
              [post(`git/${id}/git-receive-pack`, pushCommands(`refs/tags/${id}`)), `ng refs/tags/${id} `],
              [get(`/echo/limited/${id}`), `^limited/${id}$|rate limit`],
            ]);
            const client = await rig.tunnel();
            if (turn % 10 === 0) breakOff(client, request).catch(ignore);
            else match((await client.ask(request).finally(() => client.close())).body, new RegExp(expected));
          }
        })
      );
      return `8,000 requests that are allowed, refused, limited or broken off; ${load}`;
    },

    async heldBodies() {
      const start = new Uint8Array(MAX_BODY - 1).fill(0x20);
      const clients = [];
      const load = await underLoad(() =>
        inParallel(60, 6, async () => {
          const client = clients[clients.push(await rig.tunnel()) - 1];
          // Past the memory that all held bodies share, the proxy refuses and closes.
          await client.send(post("graphql/a", "", MAX_BODY)).then(() => client.send(start)).catch(ignore);
        })
      );
      for (const client of clients) client.close();
      await eventually(async () => (await rig.ask(query("a", "{ a }", "x".repeat(8 << 20)))).status === 200);
      return `60 bodies of 16 MiB that never end; ${load}`;
    },

    async heldQuestions() {
      await using watch = rig.spawn("watch");
      await eventually(() => watch.output.includes("Watching"));
      const clients = [];
      const load = await underLoad(() =>
        inParallel(2000, 16, async (id) => {
          clients[id] = await (await rig.tunnel()).send(query(id, `mutation { ask${id % 500} }`, "x".repeat(10_000)));
          if (id % 2) clients[id].close();
        })
      );
      const pending = await rig.json("pending");
      ok(pending.length > 0 && pending.length < 2000);
      await rig.ok("reload");
      for (const client of clients) client.close();
      equal((await rig.ask(query("a", "{ a }"))).body, "graphql/a");
      return `2,000 requests that wait for an answer or leave, across a reload; ${load}`;
    },
  };
}

import { deepEqual, equal } from "node:assert/strict";
import { get, KEY, reply, Rig } from "../../support/proxy.ts";

/** An API that takes only the key that is in the file now, behind a proxy that has kept the one before. */
async function afterRotation() {
  const rig = await Rig.create();
  rig.api = rig.upstream(
    rig.answering(({ header }) =>
      header("authorization") === `Bearer ${rig.read("key").trim()}` ? reply() : reply("no", "", "401 Unauthorized")
    ),
  );
  rig.configure({ routes: [rig.route()], secrets: { cache_ttl: "1h" } });
  await rig.start();
  rig.write("key", "rotated-key");
  return rig;
}

const keysSent = (rig) => rig.requests.map(({ header }) => header("authorization").slice("Bearer ".length));

Deno.test("after a rotation, a request with no body is sent once more, and its client sees no 401", async () => {
  await using rig = await afterRotation();
  equal((await rig.ask(get("/", "", "DELETE"))).status, 200);
  deepEqual(keysSent(rig), [KEY, "rotated-key"]);
});

Deno.test("a request with a body is never sent twice, but the next has the new key", async () => {
  await using rig = await afterRotation();
  const post = () => rig.ask(get("/", "Content-Length: 1\r\n", "POST") + "x");
  deepEqual([(await post()).status, (await post()).status], [401, 200]);
  deepEqual(keysSent(rig), [KEY, "rotated-key"]);
});

Deno.test("a 401 for a key that has not changed is passed on, with nothing sent again", async () => {
  await using rig = await Rig.create();
  rig.api = rig.upstream(rig.answering(() => reply("no", "", "401 Unauthorized")));
  rig.configure({ routes: [rig.route()], secrets: { cache_ttl: "1h" } });
  await rig.start();
  deepEqual([(await rig.ask(get())).body, keysSent(rig)], ["no", [KEY]]);
});

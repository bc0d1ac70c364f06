import { deepEqual, equal, match, ok } from "node:assert/strict";
import { utf8 } from "../../../lib/base/bytes.ts";
import { fieldsOf, FramePeer, serveFrames } from "../../support/http2.ts";
import { errorOf, Rig } from "../../support/proxy.ts";
import { AUTH } from "./rig.ts";
import { processJson, REAL, sha256, signed, verifies } from "./smithy.ts";

/** The fields of a POST of "{}" that is signed with the dummy keys. */
async function post(service, headers) {
  const lines = (await signed({ service, method: "POST", body: "{}", headers })).split("\r\n").slice(1, -2);
  return { ":method": "POST", end: false, ...Object.fromEntries(lines.map((line) => line.split(/: (.*)/))) };
}

Deno.test("over HTTP/2 a body with a stated hash streams, and one that would be held is refused", async () => {
  await using rig = await Rig.create();
  rig.api = serveFrames(rig, async (server) => {
    for (let head; (head = await server.next("headers"));) {
      rig.requests.push({ ...head, body: (await server.next("data")).text });
      server.out.headers(head.stream, fieldsOf({ ":status": 200, echo: head.header("x-amz-security-token") }), true);
    }
  });
  rig.write("key", processJson());
  rig.configure({ routes: [rig.route({ auth: { ...AUTH, services: ["bedrock-runtime", "sts"] } })] });
  await rig.start();
  const client = await FramePeer.through(rig);
  const hashed = { "x-amz-content-sha256": sha256("{}") };

  // In HTTP/2 any method may have a body, and needs no length for it.
  const { "content-length": _, ...unmeasured } = await post("sts", hashed);
  const asGet = { ...unmeasured, ":method": "GET", "x-amz-target": "GetCallerIdentity" };
  for (const fields of [await post("bedrock", {}), await post("sts", hashed), asGet]) {
    match(errorOf(await client.ask("/model/a%3A0/invoke", fields)).cause, /cannot be done over HTTP\/2/);
  }
  client.out.data(client.request("/model/a%3A0/invoke", await post("bedrock", hashed)), utf8("{}"), true);
  equal((await client.next("headers")).header("echo"), "*".repeat(REAL.sessionToken.length));

  equal(rig.requests.length, 1);
  const [{ fields, header, body }] = rig.requests;
  const head = `POST ${header(":path")} HTTP/2\r\n${fields.map(({ name }) => `${name}:\r\n`).join("")}`;
  ok(await verifies({ head, body, header: (name) => header(name === "host" ? ":authority" : name) }));
  deepEqual(fields.filter(({ name, indexable }) => indexable && /^authorization|token/.test(name)), []);
});

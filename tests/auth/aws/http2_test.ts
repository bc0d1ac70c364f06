import { deepEqual, equal, match, ok } from "node:assert/strict";
import { FramePeer, recordingFrames, serveFrames } from "../../support/http2.ts";
import { errorOf, Rig } from "../../support/proxy.ts";
import { AUTH } from "./rig.ts";
import { processJson, REAL, sha256, signed, verifies } from "./smithy.ts";

/** The fields of a POST of "{}" that is signed with the dummy keys. */
async function post(service, headers) {
  const lines = (await signed({ service, method: "POST", body: "{}", headers })).split("\r\n").slice(1, -2);
  return { ":method": "POST", end: false, ...Object.fromEntries(lines.map((line) => line.split(/: (.*)/))) };
}

Deno.test("over HTTP/2 a body is signed with or without a stated hash, and cannot hide a call that gives keys", async () => {
  await using rig = await Rig.create();
  const echo = ({ header }) => ({ ":status": 200, echo: header("x-amz-security-token") });
  rig.api = serveFrames(rig, recordingFrames(rig.requests, echo));
  rig.write("key", processJson());
  rig.configure({ routes: [rig.route({ auth: { ...AUTH, services: ["bedrock-runtime", "sts"] } })] });
  await rig.startWithLimits({});
  const client = await FramePeer.through(rig);
  const hashed = { "x-amz-content-sha256": sha256("{}") };
  const send = async (path, fields, body) => (await client.upload(client.request(path, fields), body), client.reply());

  // In HTTP/2 any method may have a body, and needs no length for it.
  const form = { ...hashed, "content-type": "application/x-www-form-urlencoded" };
  const { "content-length": _, ...unmeasured } = await post("sts", form);
  for (
    const [fields, cause] of [
      [unmeasured, /GetSessionToken would hand/],
      [{ ...unmeasured, ":method": "GET" }, /GetSessionToken would hand/],
      [{ ...unmeasured, "content-length": 0 }, /not as long as Content-Length/],
    ]
  ) match(errorOf(await send("/?Action=GetCallerIdentity", fields, "Action=GetSessionToken")).cause, cause);

  for (const headers of [hashed, {}]) {
    const answer = await send("/model/a%3A0/invoke", await post("bedrock", headers), "{}");
    equal(answer.header("echo"), "*".repeat(REAL.sessionToken.length));
  }
  equal(rig.requests.length, 2);
  for (const { fields, header, body } of rig.requests) {
    const head = `POST ${header(":path")} HTTP/2\r\n${fields.map(({ name }) => `${name}:\r\n`).join("")}`;
    ok(await verifies({ head, body, header: (name) => header(name === "host" ? ":authority" : name) }));
    deepEqual(fields.filter(({ name, indexable }) => indexable && /^authorization|token/.test(name)), []);
  }
});

import { deepEqual, equal, match, ok } from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { awsSigV4, MAX_FORM_BODY, MAX_HASHED_BODY } from "../../../lib/auth/aws/sigv4.ts";
import { utf8 } from "../../../lib/base/bytes.ts";
import { SecretReader } from "../../../lib/secrets/cache/reader.ts";
import { Secret } from "../../../lib/secrets/secret.ts";
import { SimulatedClock } from "../../secrets/simulated_clock.ts";
import { Peer } from "../../support/peer.ts";
import { auditOf, errorOf, get, reply } from "../../support/proxy.ts";
import { AUTH, awsRig } from "./rig.ts";
import { presigned, processJson, REAL, sha256, signed } from "./smithy.ts";

const HASH = "x-amz-content-sha256";
const FORM = { "content-type": "application/x-www-form-urlencoded" };
const chunked = (text) => `${text.length.toString(16)}\r\n${text}\r\n0\r\n\r\n`;
const inHours = (hours) => new Date(Date.now() + hours * 3_600_000).toISOString();

Deno.test("requests signed with the dummy keys arrive signed with the real ones", async (t) => {
  await using rig = await awsRig();

  await t.step("in each form of payload hash, with all else as it was sent", async () => {
    const requests = [
      { target: "/bucket/a//b%20%2B%25%C3%A9?versionId=a%2Bb&acl", headers: { range: "bytes=0-1" } },
      { method: "PUT", target: "/b/k", body: "data", headers: { [HASH]: sha256("data"), "x-amz-meta-a": "b" } },
      { method: "PUT", target: "/b/k", body: "data", headers: { [HASH]: "UNSIGNED-PAYLOAD" } },
      { service: "dynamodb", method: "POST", body: "{}", headers: { "x-amz-target": "DynamoDB_20120810.ListTables" } },
      { service: "dynamodb", method: "POST", target: "/a%3Ab//c" },
      { service: "sts", method: "POST", body: "Action=GetCallerIdentity", headers: FORM },
    ];
    for (const request of requests) {
      const sent = await signed(request);
      equal((await rig.ask(sent)).status, 200, sent);
      const lines = (text) =>
        text.toLowerCase().split("\r\n").filter((line) => !/^(?:auth|x-amz-(?:date|sec))/.test(line));
      const { head, body } = rig.requests.at(-1);
      deepEqual(lines(head + body).sort(), lines(sent).sort());
    }
  });

  await t.step("with a chunked body hashed whole, after a 100 Continue", async () => {
    const headers = { "transfer-encoding": "chunked", expect: "100-continue" };
    using peer = await rig.tunnel();
    equal((await peer.ask(await signed({ service: "dynamodb", method: "POST", headers }))).status, 100);
    equal((await peer.ask(chunked("\xff{}"))).status, 200);
    equal(rig.requests.at(-1).body, "\xff{}");
  });

  await t.step("with the client's own date and token replaced, and its unsigned x-amz- fields covered", async () => {
    const keys = { accessKeyId: "OTHER", secretAccessKey: "other", sessionToken: "the-client's" };
    const sent = (await signed({ keys })).replace(/(x-amz-date: )\d{4}/, "X-Amz-Acl: private\r\n$12099");
    equal((await rig.ask(sent)).status, 200);
  });

  await t.step("from curl", async () => {
    const signing = ["--aws-sigv4", "aws:amz:eu-west-1:dynamodb", "-u", "any:thing", "-d", "{}", "--fail"];
    equal((await rig.curl(...signing, `https://localhost:${rig.api.port}/`)).stdout, "ok");
  });

  await t.step("as presigned URLs, which upstream last only minutes", async () => {
    const target = await presigned({ target: "/b/k?response-content-type=a%20b", expiresIn: 604_800 });
    equal((await rig.ask(get(target))).status, 200);
    match(rig.requests.at(-1).head, /X-Amz-Expires=900&.*&response-content-type=a%20b&/);
    const put = get(await presigned({ method: "PUT", target: "/b/k" }), "Content-Length: 4\r\n", "PUT");
    equal((await rig.ask(`${put}data`)).status, 200);
    equal((await rig.ask(get(await presigned({ service: "sts", target: "/?Action=GetCallerIdentity" })))).status, 200);
  });

  await t.step("as a presigned URL that is of no use to a client who is shown it in a redirect", async () => {
    equal((await rig.ask(get(await presigned()))).status, 200);
    using direct = await (await Peer.connect(rig.api.port)).startTls("localhost", rig.path("upstream-ca.pem"));
    equal((await direct.ask(get(rig.requests.at(-1).head.split(" ")[1]))).status, 403);
  });

  await t.step("with KEY_ID:SECRET_KEY as the secret", async () => {
    rig.keys = { accessKeyId: "AKIAMADEUP", secretAccessKey: "another/secret+key" };
    rig.write("key", "AKIAMADEUP:another/secret+key\n");
    equal((await rig.ask(await signed())).status, 200);
  });
});

Deno.test("an S3 upload streams: its first bytes arrive, untouched, before the rest is sent", async () => {
  await using rig = await awsRig();
  const first = "9;ext=1\r\n4\r\ndata\r\n\r\n";
  const rest = "22\r\n0\r\nx-amz-checksum-crc32:rfPzYw==\r\n\r\n0\r\n\r\n";
  for (const hash of ["STREAMING-UNSIGNED-PAYLOAD-TRAILER", "UNSIGNED-PAYLOAD", sha256("data")]) {
    const { port } = rig.upstream(async (peer) => {
      await peer.head();
      const start = await peer.take(first.length);
      await peer.send("HTTP/1.1 100 Continue\r\n\r\n");
      await peer.send(reply(start + await peer.take(rest.length)));
    });
    const headers = { [HASH]: hash, "transfer-encoding": "chunked", "content-encoding": "aws-chunked" };
    using peer = await rig.tunnel({ port });
    await peer.send(await signed({ method: "PUT", target: "/b/k", headers }) + first);
    match(await peer.head(), /^HTTP\/1.1 100/);
    equal((await peer.ask(rest)).body, first + rest);
  }
});

Deno.test("what cannot or may not be signed is refused by name, and the upstream sees nothing", async () => {
  await using rig = await awsRig();
  const plain = await signed();
  const link = await presigned();
  const sized = async (length, request) => (await signed(request)).replace("\r\n", `\r\nContent-Length: ${length}\r\n`);
  const cases = [
    [plain.replace("AWS4-HMAC-SHA256", "AWS4-ECDSA-P256-SHA256").replace("/eu-west-1", ""), 400, /SigV4a/],
    [get(link.replace("AWS4-HMAC-SHA256", "AWS4-ECDSA-P256-SHA256")), 400, /SigV4a/],
    [await signed({ service: "s3express" }), 400, /s3express/],
    [await signed({ headers: { [HASH]: "STREAMING-AWS4-HMAC-SHA256-PAYLOAD" } }), 400, /signed chunks/],
    [await signed({ headers: { [HASH]: "STREAMING-AWS4-HMAC-SHA256-PAYLOAD-TRAILER" } }), 400, /signed chunks/],
    [await signed({ headers: { [HASH]: "STREAMING-AWS4-HMAC-SHA256-EVENTS" } }), 400, /event stream/],
    [await signed({ headers: { "content-type": "application/vnd.amazon.eventstream" } }), 400, /event stream/],
    [await signed({ headers: { [HASH]: "other" } }), 400, /neither a hash/],
    [await signed({ target: `/?${HASH}=UNSIGNED-PAYLOAD`, headers: { [HASH]: sha256("") } }), 400, /two values/],
    [get("/", "Authorization: AWS dummy:c2ln\r\n"), 400, /Version 2/],
    [get("/?AWSAccessKeyId=dummy&Signature=c2ln&Expires=1&x-amz-security-token=t"), 400, /Version 2/],
    [get("/"), 400, /no AWS signature/],
    [get("/", "Authorization: Bearer dummy\r\n"), 400, /no AWS signature/],
    [plain.replace("/aws4_request", ""), 400, /Credential is not/],
    [plain.replace("GET /", `GET ${link}`), 400, /both in a header and in its query/],
    [get(`${link}&X-Amz-Credential=d/20260101/eu-west-1/sts/aws4_request`), 400, /exactly one X-Amz-Credential/],
    [get(link.replace("Expires=", "Expires=x")), 400, /X-Amz-Expires is malformed/],
    [get(await presigned({ signingDate: new Date(inHours(-2)), expiresIn: 3600 })), 403, /URL has expired/],
    [await signed({ service: "sqs" }), 403, /service sqs, and the route allows s3, sts, dynamodb/],
    [await signed({ region: "us-east-1" }), 403, /region us-east-1, and the route allows eu-west-1/],
    [await signed({ service: "sts", method: "POST", body: "Action=AssumeRole", headers: FORM }), 403, /sts:AssumeRole/],
    [get(await presigned({ service: "sts", target: "/?Action=GetSessionToken" })), 403, /sts:GetSessionToken/],
    [await sized(MAX_HASHED_BODY + 1, { service: "dynamodb", method: "PUT" }), 413, /32 MiB/],
    [await sized(MAX_FORM_BODY + 1, { service: "sts", method: "POST" }), 413, /1 MiB/],
    [await signed({ headers: { host: "elsewhere.test" } }), 421, /another host/],
  ];
  for (const [request, status, reason] of cases) {
    const answer = await rig.ask(request);
    equal(answer.status, status, request);
    match(errorOf(answer).cause, reason);
  }
  equal(rig.api.connections, 0);
});

Deno.test("allow_credential_calls lets such a call through", async () => {
  await using rig = await awsRig({ auth: { allow_credential_calls: true } });
  const request = await signed({ service: "sts", method: "POST", body: "Action=AssumeRole", headers: FORM });
  equal((await rig.ask(request)).status, 200);
});

Deno.test("the secret key and session token reach no client, log or file", async () => {
  const echo = ({ head }) => reply(`${head}${REAL.secretAccessKey}`, `X-Echo: ${head.split(" ")[1]}\r\n`);
  await using rig = await awsRig({ respond: echo, config: { audit: { path: "audit.jsonl" } }, start: false });
  const proxy = await rig.start("--log-level trace");
  const answers = [await rig.ask(await signed()), await rig.ask(get(await presigned()))];
  for (const { status, body } of answers) ok(status === 200 && /security-token(?:: |=)\*{60}/i.test(body), body);
  await proxy.stop();
  equal(auditOf(rig).filter(({ decision }) => decision === "inject").length, 2);
  Deno.removeSync(rig.path("key"));
  const seen = JSON.stringify([answers, proxy.output, rig.files()]);
  for (const secret of [REAL.secretAccessKey, REAL.sessionToken]) {
    ok(!seen.includes(secret) && !seen.includes(encodeURIComponent(secret)));
  }
});

Deno.test("a compressed echo of the session token is masked, even under S3's scope", async () => {
  const respond = ({ head }) => reply(gzipSync(head).toString("latin1"), "Content-Encoding: gzip\r\n");
  await using rig = await awsRig({ respond });
  match((await rig.ask(await signed())).body, /x-amz-security-token: \*{60}/);
});

Deno.test("S3's objects pass as stored, but a compressed error is decoded and searched", async () => {
  const zipped = gzipSync(REAL.secretAccessKey).toString("latin1");
  const respond = ({ head }) =>
    reply(zipped, "Content-Encoding: gzip\r\n", head.includes("/gone") ? "404 No" : "200 OK");
  await using rig = await awsRig({ respond, start: false });
  rig.write("key", processJson(rig.keys = { ...REAL, sessionToken: undefined }));
  await rig.startWithLimits({});
  equal((await rig.ask(await signed())).body, zipped);
  match((await rig.ask(await signed({ target: "/gone" }))).body, /^\*{40}$/);
});

Deno.test("a compressed echo of an extra_auth key is masked, where S3's replies would else pass as stored", async () => {
  const respond = ({ head }) => reply(gzipSync(head).toString("latin1"), "Content-Encoding: gzip\r\n");
  const extra_auth = [{ type: "header", header_name: "x-extra", secret: { source: "file", path: "extra" } }];
  await using rig = await awsRig({ respond, route: { extra_auth }, start: false });
  rig.write("key", processJson(rig.keys = { ...REAL, sessionToken: undefined }));
  rig.write("extra", "extra-key-0123456789");
  await rig.startWithLimits({});
  match((await rig.ask(await signed())).body, /x-extra: \*{20}\r/);
});

Deno.test("the session token is masked in the hex dump of S3's SignatureDoesNotMatch", async () => {
  const hex = (text) => utf8(text).toHex().match(/../g).join(" ");
  const forms = [REAL.sessionToken, encodeURIComponent(REAL.sessionToken)];
  const respond = () => reply(forms.map(hex).join(" 0a "), "", "403 Forbidden");
  await using rig = await awsRig({ respond });
  match((await rig.ask(await signed())).body, /^\*+ 0a \*+$/);
});

const counting = { secret: { source: "command", argv: ["sh", "-c", 'echo >>"$HOME/reads"; cat "$HOME/keys"'] } };

Deno.test("temporary keys are read once for many requests, with no cache_ttl", async () => {
  await using rig = await awsRig({ auth: counting, start: false });
  rig.write(`${rig.home}/keys`, processJson(REAL, inHours(1)));
  await rig.start();
  for (let i = 0; i < 5; i++) equal((await rig.ask(await signed())).status, 200);
  equal(rig.read(`${rig.home}/reads`), "\n");
});

Deno.test("keys in use are read again ahead of their expiry, with no request waiting", async () => {
  const clock = new SimulatedClock();
  clock.dateOffset = Date.now();
  let reads = 0;
  const read = async () => {
    const keys = { ...REAL, secretAccessKey: `secret-key-${++reads}` };
    if (reads > 1) await clock.sleep(500);
    return new Secret(utf8(processJson(keys, new Date(clock.date() + 3_600_000).toISOString())));
  };
  const secrets = { reader: (_ref, expiresAt) => new SecretReader(read, { ttlMs: 0, expiresAt, clock }) };
  const injector = awsSigV4.open(AUTH, { secrets });
  await injector.get();
  const used = new Set();
  for (let minute = 0; minute < 70; minute++) {
    await clock.advance(60_000);
    // A promise, which would mean waiting, has no `masked`.
    used.add(injector.get().masked[0][0]);
  }
  deepEqual([...used], ["secret-key-1", "secret-key-2"]);
});

Deno.test("expired or malformed keys stop the start, and later give a 503 that says so", async () => {
  await using rig = await awsRig({ start: false });
  rig.write("key", processJson(REAL, inHours(-1)));
  const { code, stderr } = await rig.cordon("start");
  ok(code !== 0 && /route api.*the AWS keys expired at.*aws sso login/s.test(stderr), stderr);

  for (
    const [content, reason] of [[processJson(REAL, inHours(-1)), /keys expired/], [REAL.secretAccessKey, /not a pair/]]
  ) {
    rig.write("key", processJson());
    await using _proxy = await rig.start();
    rig.write("key", content);
    const answer = await rig.ask(await signed());
    equal(answer.status, 503);
    match(errorOf(answer).cause, reason);
  }
  equal(rig.api.connections, 0);
});

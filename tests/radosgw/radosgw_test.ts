// The real AWS CLI against a server that checks signatures, under Amazon's host names. `deno task test:radosgw` runs
// this in a network and mount namespace of its own.

import { deepEqual, equal, match, notEqual, ok } from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { issueLeaf } from "../../lib/tls/leaf.ts";
import { must } from "../support/programs.ts";
import { Rig } from "../support/proxy.ts";
import { startRadosgw } from "./radosgw.ts";

const S3 = "s3.eu-west-1.amazonaws.com";
const STS = "sts.eu-west-1.amazonaws.com";
const HOSTS = [S3, `bucket.${S3}`, STS];
const [KEY_ID, SECRET_KEY] = ["AKIAMADEUPFORTESTS00", "made/up+secret/key+0123456789abcdefghijk"];
const AWS = "/usr/bin/aws";

Deno.test("the AWS CLI works through Cordon with keys that it never holds", async (t) => {
  const interfaces = JSON.parse(await must(["ip", "-json", "address"])).filter(({ addr_info }) => addr_info.length > 0);
  ok(interfaces.every(({ ifname }) => ifname === "lo"), "this test must run with no network but loopback");
  await must(["ip", "link", "set", "lo", "up"]);
  await using rig = await Rig.create();
  await must(["mount", "--bind", rig.write("hosts", `127.0.0.1 localhost ${HOSTS.join(" ")}\n`), "/etc/hosts"]);
  rig.cleanup.defer(() => must(["umount", "/etc/hosts"]));
  Object.assign(rig.env, { AWS_EC2_METADATA_DISABLED: "true", AWS_PAGER: "", AWS_MAX_ATTEMPTS: "1" });
  const leaf = await issueLeaf(rig.upstreamCa, HOSTS);
  await startRadosgw(rig, { leaf, hostnames: [S3, STS], keyId: KEY_ID, secretKey: SECRET_KEY });

  rig.configure();
  rig.write("key", `${KEY_ID}:${SECRET_KEY}\n`);
  await rig.ok("route add aws --services s3,sts --regions eu-west-1 --file key");
  await rig.start();
  const attempt = (...args) => rig.cordon(["run", "--", AWS, ...args]);
  const aws = (...args) => rig.ok(["run", "--", AWS, ...args]);

  await t.step("objects go up and come down, in one part or several, whatever their names", async () => {
    const files = {
      "a b+c%20d é(1)=&.txt": randomBytes(100),
      "empty": new Uint8Array(0),
      "large": randomBytes(9 << 20),
    };
    for (const [name, content] of Object.entries(files)) rig.write(`up/${name}`, content);
    await aws("s3api", "create-bucket", "--bucket", "bucket");
    await aws("s3", "sync", "up", "s3://bucket/x//y", "--metadata", "note=two  spaces");
    await aws("s3", "sync", "s3://bucket/x//y", "down");
    await rig.must(["diff", "-r", "up", "down"]);
    match(
      await aws("s3api", "delete-objects", "--bucket", "bucket", "--delete", "Objects=[{Key=x//y/large}]"),
      /Deleted/,
    );
  });

  await t.step("an object that is stored compressed comes back as it was stored", async () => {
    await rig.must(["sh", "-c", "echo text | gzip >page"]);
    await aws("s3", "cp", "page", "s3://bucket/page", "--content-encoding", "gzip");
    await aws("s3", "cp", "s3://bucket/page", "page-again");
    deepEqual(Deno.readFileSync(rig.path("page-again")), Deno.readFileSync(rig.path("page")));
  });

  await t.step("a presigned URL works through Cordon, and nowhere else", async () => {
    const url = (await aws("s3", "presign", "s3://bucket/x//y/empty")).trim();
    const status = ["-o", "/dev/null", "-w", "%{http_code}", url];
    equal((await rig.curl(...status)).stdout, "200");
    equal(await rig.must(["curl", "-s", "--cacert", "upstream-ca.pem", ...status]), "403");
  });

  await t.step("a refusal's reason is shown, and following its fix gets real session keys", async () => {
    const { code, stderr } = await attempt("sts", "get-session-token");
    notEqual(code, 0);
    match(
      stderr,
      /\(CordonDenied\).*sts:GetSessionToken would hand the client real credentials.*allow_credential_calls/,
    );
    match(
      (await attempt("s3", "ls", "--region", "us-west-2", "--endpoint-url", `https://${S3}`)).stderr,
      /Set AWS_REGION/,
    );

    await rig.ok("route edit aws-sts-eu-west-1 --allow-credential-calls");
    await rig.ok("reload");
    const { Credentials } = JSON.parse(await aws("sts", "get-session-token"));
    rig.write("key", JSON.stringify({ Version: 1, ...Credentials }));
    await rig.ok("reload");
    match(await aws("s3", "ls", "s3://bucket"), /page/);
  });

  await t.step("the server does refuse a wrong key", async () => {
    rig.write("key", `${KEY_ID}:wrong-${SECRET_KEY}`);
    await rig.ok("reload");
    match((await attempt("s3api", "head-bucket", "--bucket", "bucket")).stderr, /\(403\)/);
  });

  await t.step("the CLI itself can supply the keys, even to a Cordon that was given the dummy ones", async () => {
    await rig.ok("stop");
    rig.write(
      `${rig.home}/.aws/credentials`,
      `[default]\naws_access_key_id=${KEY_ID}\naws_secret_access_key=${SECRET_KEY}\n`,
    );
    rig.configure();
    const command = [AWS, "configure", "export-credentials"].flatMap((word) => ["--argv", word]);
    await rig.ok([..."route add aws --services s3 --regions eu-west-1".split(" "), ...command]);
    await rig.start([], { env: await rig.json("env") });
    match(await aws("s3", "ls"), /bucket/);
  });
});

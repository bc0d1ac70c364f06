// usage: node call_with_sdk.js ENDPOINT. Prints what each call gave, as JSON.

const { Readable } = require("node:stream");
const { GetObjectCommand, PutObjectCommand, S3Client } = require("@aws-sdk/client-s3");
const { AssumeRoleCommand, GetCallerIdentityCommand, STSClient } = require("@aws-sdk/client-sts");

const settings = { endpoint: process.argv[2], forcePathStyle: true, maxAttempts: 1 };
const [s3, sts] = [new S3Client(settings), new STSClient(settings)];
const object = { Bucket: "bucket", Key: "a//b c+d%é" };
const stream = { Body: Readable.from([Buffer.alloc(100_000, "x")]), ContentLength: 100_000 };

const calls = {
  buffer: async () => (await s3.send(new PutObjectCommand({ ...object, Body: "data" }))).ETag,
  stream: async () => (await s3.send(new PutObjectCommand({ ...object, ...stream }))).ETag,
  compressed: async () => (await s3.send(new GetObjectCommand(object))).Body.transformToString("base64"),
  identity: async () => (await sts.send(new GetCallerIdentityCommand())).Account,
  role: () => sts.send(new AssumeRoleCommand({ RoleArn: "arn:aws:iam::1:role/admin", RoleSessionName: "s" })),
  elsewhere: () => new S3Client({ ...settings, region: "us-west-2" }).send(new GetObjectCommand(object)),
};

(async () => {
  const results = {};
  for (const [name, call] of Object.entries(calls)) {
    results[name] = await call().catch(String);
  }
  console.log(JSON.stringify(results));
})();

import { deepEqual, equal, ok } from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { utf8 } from "../../lib/base/bytes.ts";
import { reader } from "../../lib/operations/aws.ts";
import { require } from "../auth/aws/smithy.ts";
import { must } from "../support/programs.ts";
import { fc, holds, mutated, textOf } from "../support/properties.ts";
import { awsFields } from "../support/rules.ts";
import { namesBy } from "./support.ts";

const FORM = { "content-type": "application/x-www-form-urlencoded; charset=utf-8" };
const JSON_BODY = { "content-type": "application/x-amz-json-1.0" };
const names = (service, request) =>
  namesBy(reader)({ ...request, fields: { ...awsFields(service), ...request.fields } });
const keysDeleted = (found) => found?.map((name) => decodeURIComponent(name.replace("s3 DELETE /b/", "")));

Deno.test("an action is found in each of AWS's protocols", () => {
  const target = (name) => ({ ...JSON_BODY, "x-amz-target": name });
  const cases = [
    ["rds DeleteDBInstance", { fields: FORM, body: "Version=1&Action=Delete%44BInstance" }],
    ["ec2 RunInstances", { method: "GET", target: "/?Action=RunInstances" }],
    ["monitoring PutMetricData", {
      fields: { ...FORM, "content-encoding": "gzip" },
      body: gzipSync("Action=PutMetricData"),
    }],
    ["monitoring ListMetrics", { target: "/service/Granite20100801/operation/ListMetrics" }],
    ["dynamodb DeleteTable", { fields: target("DynamoDB_20120810.DeleteTable") }],
    ["sqs SendMessage", { fields: target("AmazonSQS.SendMessage"), body: '{"MessageBody":"?a&Action=b"}' }],
    ["sqs PurgeQueue", { target: "/123456789012/jobs", fields: FORM, body: "Action=PurgeQueue" }],
    ["chime POST /tags", { target: "/tags?operation=untag-resource" }],
    ["lambda DELETE /2015-03-31/functions/a", { method: "DELETE", target: "/2015-03-31/functions/a?Qualifier=1" }],
  ];
  for (const [name, request] of cases) deepEqual(names(name.split(" ")[0], request), [name]);
  const presigned = "/b/k?X-Amz-Credential=a%2F20260101%2Feu-west-1%2Fs3%2Faws4_request";
  deepEqual(namesBy(reader)({ method: "GET", target: presigned }), ["s3 GET /b/k"]);
});

Deno.test("a harmless action's name does not hide a REST call", () => {
  const fields = { "x-amz-target": "A.DescribeNothing" };
  deepEqual(names("s3", { method: "DELETE", target: "/b/k?Action=DescribeNothing", fields }), ["s3 DELETE /b/k"]);
  deepEqual(names("execute-api", { fields }), ["execute-api POST /"]);
  deepEqual(names("eks", { target: "/clusters", fields }), ["eks DescribeNothing", "eks POST /clusters"]);
  deepEqual(names("eks", { method: "DELETE", fields }), ["eks DescribeNothing", "eks DELETE /"]);
  deepEqual(names("rds", { target: "/a", fields: JSON_BODY, body: "Action=Wipe" }), ["rds Wipe", "rds POST /a"]);
});

Deno.test("a call that servers could read differently is refused", () => {
  const describe = { target: "/?Action=DescribeA", fields: FORM };
  const cases = {
    "the URL against the body": { ...describe, body: "Action=DeleteB" },
    "a header against the body": { fields: { ...JSON_BODY, x_amz_target: "A.DescribeA" }, body: "{&Action=DeleteB" },
    "another spelling": { ...describe, body: "a=1;%61CTION=DeleteB" },
    "the older name": { ...describe, body: "Operation=DeleteB" },
    "an odd name": { fields: FORM, body: "Action=DeleteB%20" },
    "no action": { fields: FORM, body: "Version=1" },
    "a multipart form": { ...describe, fields: { "content-type": "multipart/form-data; boundary=a" }, body: "a" },
    "another charset": { ...describe, fields: { "content-type": `${FORM["content-type"]}; charset=utf-16` } },
    "another method": { ...describe, fields: { "x-http-method-override": "DELETE" } },
    "two signatures": { target: "/?Action=A&X-Amz-Credential=a/20260101/eu-west-1/s3/aws4_request" },
    "no signature": { ...describe, fields: { authorization: "Bearer a" } },
  };
  for (const [name, request] of Object.entries(cases)) equal(names("rds", request), undefined, name);
  equal(names("dynamodb", { fields: JSON_BODY, body: '{"Operation":"DeleteTable"}' }), undefined);
});

Deno.test("S3's operations name the bucket, each key that is deleted, and the source of a copy", () => {
  const host = "my.b.s3.eu-west-1.amazonaws.com";
  deepEqual(names("s3", { host, method: "DELETE", target: "/k" }), ["s3 DELETE /my.b/k"]);
  deepEqual(names("s3", { host, method: "PUT", target: "/?policy" }), ["s3 PUT /my.b"]);
  deepEqual(names("s3", { host: "s3.amazonaws.com", method: "GET", target: "/" }), ["s3 GET /"]);
  const copy = ["s3 PUT /b/k", "s3 GET /private/a"];
  deepEqual(
    names("s3", { method: "PUT", target: "/b/k", fields: { "x-amz-copy-source": "private%2Fa?versionId=1" } }),
    copy,
  );
  deepEqual(names("s3", { method: "PUT", target: "/b/k?X-Amz-Copy-Source=/private/a" }), copy);
  const body = "<Delete><Object><Key>k</Key></Object></Delete>";
  deepEqual(names("s3", { target: "/b?delete&uploads", body }), ["s3 POST /b", "s3 DELETE /b/k"]);
});

Deno.test("the keys that AWS's SDK deletes are the keys that the reader names", async () => {
  const { S3Client, DeleteObjectsCommand } = require("@aws-sdk/client-s3");
  const client = new S3Client({
    region: "eu-west-1",
    credentials: { accessKeyId: "a", secretAccessKey: "b" },
    defaultsMode: "legacy",
    maxAttempts: 1,
    requestHandler: { handle: (request) => Promise.reject(Object.assign(new Error("not sent"), { request })) },
  });
  const keys = fc.array(textOf(["a", "/", "é", "😀", "&", "<Key>", "'", '"', "%2F", " ", "\r\n"], 6, 1), {
    minLength: 1,
  });
  await holds(
    fc.asyncProperty(keys, async (keys) => {
      const command = new DeleteObjectsCommand({ Bucket: "b", Delete: { Objects: keys.map((Key) => ({ Key })) } });
      const { hostname: host, path, query, headers: fields, body } = (await client.send(command).catch((error) =>
        error
      )).request;
      const target = `${path}?${new URLSearchParams(query)}`;
      deepEqual(keysDeleted(namesBy(reader)({ host, target, fields, body: utf8(body) })), keys);
    }),
    50,
  );
});

Deno.test("real parsers find no key in a list, and no action in a form, that the reader missed", async () => {
  const xml =
    '<?xml version="1.0"?><Delete><Object><Key>a&amp;b</Key></Object><Object><Key>c&#100;</Key></Object></Delete>';
  const markup = [
    "<!---->",
    "<![CDATA[e]]>",
    "<Key>e</Key>",
    "<Key >e</Key>",
    "<Size></Size>",
    "&#x65;",
    "&e;",
    "\r",
    "e",
  ];
  const lists = await fc.sample(mutated(fc.constant(xml), markup), { seed: 1, numRuns: 2000 });
  const pieces = ["&", ";", "=", "Action", "%41", "+", "action=Wipe", "&Action=Wipe", "%26", "%3D"];
  const forms = await fc.sample(mutated(fc.constant("A=1&Action=Read&Version=2"), pieces), { seed: 1, numRuns: 2000 });
  const [keys, actions] = JSON.parse(
    await must(["python3", `${import.meta.dirname}/parse_with_python.py`], {
      input: JSON.stringify([lists, forms]),
    }),
  );
  const compare = (inputs, parsed, read) =>
    inputs.filter((input, index) => {
      const found = parsed[index] && read(utf8(input));
      if (found) deepEqual(parsed[index].filter((name) => !found.includes(name)), [], input);
      return found;
    }).length;
  ok(compare(lists, keys, (body) => keysDeleted(names("s3", { target: "/b?delete", body }))) > 300);
  ok(compare(forms, actions, (body) => names("rds", { fields: FORM, body })?.map((name) => name.slice(4))) > 300);
});

Deno.test("an action stands alone only where its protocol puts it, and counts wherever a server might read it", () => {
  const fields = { "x-amz-target": "A.List" };
  const cases = [
    ["eks", { method: "PUT", target: "/service/A/operation/List" }, "eks List,eks PUT /service/A/operation/List"],
    ["eks", { target: "/123456789012/a", fields }, "eks List,eks POST /123456789012/a"],
    ["sqs", { target: "/a", fields }, "sqs List,sqs POST /a"],
    ["mediastore", { method: "GET" }, "mediastore GET /"],
    ["eks", { target: "/a", fields: { "content-type": "text/plain" }, body: "Action=Wipe" }, "eks POST /a"],
    ["kms", { fields: { ...fields, ...FORM }, body: "Action=Wipe" }, "undefined"],
    ["sqs", { fields, body: "Action=Wipe" }, "undefined"],
    ["kms", { target: "/?Operation=Wipe", fields }, "undefined"],
    ["eks", { target: "/a?Action=Wipe%20" }, "undefined"],
    ...["rds", "ses"].map((name) => [name, { target: "/a?Operation=Wipe" }, `${name} Wipe,${name} POST /a`]),
  ];
  for (const [service, request, expected] of cases) equal(String(names(service, request)), expected);
});

Deno.test("only a POST to a bucket's ?delete is read as a list of keys, and only if that is plain XML", () => {
  const list = (keys) => `<Delete><Object>${keys}</Object></Delete>`;
  const body = list("<Key>&#x6b;&amp;</Key>");
  deepEqual(names("s3", { method: "PUT", target: "/b?delete", body }), ["s3 PUT /b"]);
  deepEqual(names("s3", { target: "/b/k?uploads", body }), ["s3 POST /b/k"]);
  deepEqual(names("s3", { target: "/b/a?delete", body }), ["s3 POST /b/a", "s3 DELETE /b/k%26"]);
  const odd = ["", "<Key>a</Key><s:Key>b</s:Key>", "<Key>&own;</Key>", "<Key>&amp</Key>", "<Key>a</Key>".repeat(1001)];
  odd.push(`<Key>${"a".repeat(1025)}</Key>`);
  for (const keys of odd) equal(names("s3", { target: "/b?delete", body: list(keys) }), undefined, keys);
});

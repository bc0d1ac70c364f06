import { deepEqual, ok } from "node:assert/strict";
import { reader } from "../../lib/operations/aws.ts";
import { awsFields } from "../support/rules.ts";
import { Sandbox } from "../support/sandbox.ts";
import { namesBy } from "./support.ts";

await using box = new Sandbox();
const env = { AWS_EC2_METADATA_DISABLED: "true" };
const lines = (await box.must(["/usr/bin/python3", `${import.meta.dirname}/calls_of_botocore.py`], { env })).trim();
const calls = lines.split("\n").map((line) => JSON.parse(line));
ok(calls.length > 10_000);

const misread = calls.filter(({ service, action, rest, ...request }) => {
  const path = request.target.split("?")[0];
  const expected = rest ? `${service} ${request.method} ${path}` : `${service} ${action}`;
  return String(namesBy(reader)({ ...request, fields: { ...request.fields, ...awsFields(service) } })) !== expected;
});
// With no keys listed, as here, it names no operation. aws_test.ts has it with keys.
deepEqual(misread.map(({ service, action }) => `${service} ${action}`), ["s3 DeleteObjects"]);

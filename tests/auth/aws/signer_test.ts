import { deepEqual, equal, notEqual, throws } from "node:assert/strict";
import { parametersOf } from "../../../lib/http/form.ts";
import { canonicalQuery, EMPTY_HASH, Signer } from "../../../lib/auth/aws/signer.ts";
import { toLatin1, utf8 } from "../../../lib/base/bytes.ts";
import { trimSpaces } from "../../../lib/http/fields.ts";
import { percentEncode } from "../../../lib/http/target.ts";
import { fc, holds, textOf } from "../../support/properties.ts";
import { REAL, sha256, smithy } from "./smithy.ts";

const KEYS = { id: REAL.accessKeyId, secretKey: REAL.secretAccessKey, sessionToken: REAL.sessionToken };
const wire = (text) => toLatin1(utf8(text));
const awkward = textOf([..."aZ0-_.~ +%&=*'(:@;é€😀", "%2F", "..", "."], 4);

const requests = fc.record({
  service: fc.constantFrom("s3", "dynamodb", "execute-api"),
  region: fc.constantFrom("eu-west-1", "us-east-1"),
  method: fc.constantFrom("GET", "POST", "PUT"),
  segments: fc.array(fc.oneof(awkward, fc.constantFrom("", ".", "..")), { maxLength: 5 }),
  query: fc.array(fc.tuple(awkward.filter(Boolean), awkward), { maxLength: 5 }),
  headers: fc.dictionary(
    fc.constantFrom("x-amz-meta-a", "x-amz-meta-a-b", "content-type", "range"),
    fc.array(textOf([..."ab,é \t"], 6).map(trimSpaces), { minLength: 1, maxLength: 2 }),
  ),
  body: fc.string(),
  temporary: fc.boolean(),
  now: fc.integer({ min: 1.7e12, max: 1.7e12 + 3 * 86_400_000 }),
});

/** One request, as Smithy and as our signer take it. */
function bothWays({ service, region, method, segments, query, headers, body, temporary }) {
  const path = `/${segments.map((segment) => percentEncode(wire(segment))).join("/")}`;
  const fields = Object.entries({ host: ["example.test"], ...headers });
  const grouped = Object.entries(Object.groupBy(query, ([name]) => name));
  return {
    oracle: smithy({ ...REAL, sessionToken: temporary ? REAL.sessionToken : undefined }, { service, region }),
    theirs: {
      method,
      path,
      query: Object.fromEntries(grouped.map(([name, pairs]) => [name, pairs.map(([, value]) => value)])),
      headers: Object.fromEntries(fields.map(([name, values]) => [name, values.join(",")])),
      body,
    },
    ours: {
      scope: { service, region },
      method,
      path,
      parameters: parametersOf(`${path}?${new URLSearchParams(query)}`),
      fields: fields.flatMap(([name, values]) => values.map((value) => ({ name, value: wire(value) }))),
      payloadHash: sha256(body),
    },
  };
}

// They serve every run, so that signing keys are reused across scopes and days.
const signers = { true: new Signer(KEYS), false: new Signer({ ...KEYS, sessionToken: undefined }) };

Deno.test("a signature in the header is the one that AWS's signer makes", () =>
  holds(fc.asyncProperty(requests, async (request) => {
    const { oracle, theirs, ours } = bothWays(request);
    const { headers } = await oracle.sign(theirs, { signingDate: new Date(request.now) });
    const added = signers[request.temporary].authorize(ours, request.now);
    equal(added.length, request.temporary ? 3 : 2);
    for (const { name, value } of added) equal(value, headers[name]);
  })));

Deno.test("a presigned query is the one that AWS's signer makes", () =>
  holds(fc.asyncProperty(requests, async (request) => {
    const { oracle, theirs, ours } = bothWays(request);
    const unhoistableHeaders = new Set(Object.keys(theirs.headers));
    const options = { signingDate: new Date(request.now), expiresIn: 60, unhoistableHeaders };
    const { query } = await oracle.presign(theirs, options);
    const made = new URLSearchParams(signers[request.temporary].presign(ours, request.now, 60));
    const expected = Object.entries(query).flatMap(([name, values]) => [values].flat().map((value) => [name, value]));
    deepEqual(
      [...made].map((pair) => JSON.stringify(pair)).sort(),
      expected.map((pair) => JSON.stringify(pair)).sort(),
    );
  })));

const plain = (service, path) => ({
  scope: { service, region: "eu-west-1" },
  method: "GET",
  path,
  parameters: [],
  fields: [{ name: "host", value: "example.test" }],
  payloadHash: EMPTY_HASH,
});

Deno.test("S3 signs an object's name, however its path was spelled, and never another object's", () => {
  const sign = (path) => signers.true.authorize(plain("s3", path), 0).at(-1).value;
  equal(sign("/a+b(1)%7e%c3%a9"), sign("/a%2Bb%281%29~%C3%A9"));
  notEqual(sign("/a//b"), sign("/a/b"));
  notEqual(sign("/a/../b"), sign("/b"));
});

Deno.test("a parameter without a value is signed with an empty one", () => {
  equal(canonicalQuery(parametersOf("/?uploads&&b=1=2&a-b=&a=%zz")), "a=%25zz&a-b=&b=1%3D2&uploads=");
});

Deno.test("nothing is signed from the moment that the keys expire", () => {
  const signer = new Signer({ ...KEYS, expiresAt: 5500 });
  equal(signer.authorize(plain("s3", "/"), 5499).length, 3);
  throws(() => signer.authorize(plain("s3", "/"), 5500), /expired at 1970-01-01T00:00:05.500Z/);
  throws(() => signer.presign(plain("s3", "/"), 5500, 60), /expired/);
});

import { deepEqual, equal, ok, throws } from "node:assert/strict";
import { parseAwsKeys } from "../../../lib/auth/aws/keys.ts";
import { utf8 } from "../../../lib/base/bytes.ts";
import { Secret, SecretError } from "../../../lib/secrets/secret.ts";
import { fc, holds, mutated } from "../../support/properties.ts";
import { DUMMY, processJson, REAL } from "./smithy.ts";

const parse = (text) => parseAwsKeys(new Secret(utf8(text)));
const PAIR = `${REAL.accessKeyId}:${REAL.secretAccessKey}`;

Deno.test("keys are read as a pair or as JSON, however an editor saved them", () => {
  const pair = { id: REAL.accessKeyId, secretKey: REAL.secretAccessKey };
  for (const text of [PAIR, `\ufeff ${PAIR}\r\n\r\n`]) deepEqual(parse(text), pair);
  const pretty = JSON.stringify(JSON.parse(processJson()), null, 2).replaceAll("\n", "\r\n").replaceAll("/", "\\/");
  for (const text of [processJson(), `\ufeff${pretty}\r\n`]) {
    deepEqual(parse(text), { ...pair, sessionToken: REAL.sessionToken, expiresAt: undefined });
  }
  for (const none of [null, ""]) {
    const keys = parse(processJson({ ...REAL, sessionToken: none }, none));
    deepEqual(keys, { ...pair, sessionToken: undefined, expiresAt: undefined });
  }
});

Deno.test("Expiration is read as the usual tools write it, and never without its zone", () => {
  const times = ["12:00:00Z", "12:00:00+00:00", "14:30:00+02:30", "07:00:00-0500", "12:00:00.000000z", "12:00:00UTC"];
  for (const time of times) equal(parse(processJson(REAL, `2030-01-02T${time}`)).expiresAt, Date.UTC(2030, 0, 2, 12));
  for (const wrong of ["2030-01-02T12:00:00", "2030-13-02T12:00:00Z", "tomorrow", 1893585600, 0]) {
    throws(() => parse(processJson(REAL, wrong)), /no valid Expiration/);
  }
});

Deno.test("what is not a usable key is refused by its fault", () => {
  const cases = [
    [REAL.secretAccessKey, /not a pair/],
    [`${PAIR}:${REAL.sessionToken}`, /not a pair/],
    [`${REAL.secretAccessKey}:${REAL.accessKeyId}`, /not a pair/],
    [processJson().slice(0, -1), /not well-formed/],
    [processJson().replace(":1,", ":2,"), /no valid Version/],
    [processJson({ ...REAL, secretAccessKey: undefined }), /no valid SecretAccessKey/],
    [processJson({ ...REAL, sessionToken: "a\r\nX-Evil: 1" }), /no valid SessionToken/],
    [processJson({ ...REAL, accessKeyId: "a, Signature=b" }), /no valid AccessKeyId/],
    [processJson(DUMMY), /dummy AWS keys/],
  ];
  for (const [text, fault] of cases) throws(() => parse(text), fault);
});

Deno.test("any text gives keys that fit in a header, or an error that quotes none of it", () =>
  holds(
    fc.property(mutated(fc.constantFrom(PAIR, processJson(REAL, "2030-01-02T12:00:00Z")), [...'":{}\\\n ']), (text) => {
      let keys;
      try {
        keys = parse(text);
      } catch (error) {
        ok(error instanceof SecretError && !/made\/up|Session\+|0123456789/.test(error.message + error.fix), error);
        return;
      }
      ok(/^[!-~]+$/.test(keys.id + keys.secretKey + (keys.sessionToken ?? "")) && !Number.isNaN(keys.expiresAt));
    }),
  ));

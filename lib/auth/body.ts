import { concat, fromLatin1, toLatin1 } from "../base/bytes.ts";
import { type Field, listOf } from "../http/fields.ts";
import { FORM_TYPE, JSON_TYPE, mediaTypeOf } from "../http/media_type.ts";
import { percentEncode } from "../http/target.ts";
import type { AuthOf, OutgoingRequest } from "./auth_type.ts";
import { badBody, findFormField, findJsonValue, wrongCharset } from "./body_field.ts";
import { type Placement, textOf } from "./fixed.ts";

const MAX_BODY = 1 << 20;
// They would be untrue of the new body.
const DIGESTS = new Set(["content-md5", "content-digest", "repr-digest", "digest"]);

const FORM = {
  type: /^application\/x-www-form-urlencoded$/,
  name: FORM_TYPE,
  otherwise: 'For JSON, make the route\'s field a pointer, such as "/key".',
  find: findFormField,
  encode: percentEncode,
  write: (encoded: string) => `=${encoded}`,
};

const JSON_TEXT = {
  type: JSON_TYPE,
  name: "application/json",
  otherwise: 'For a form, give the route\'s field without the "/".',
  find: findJsonValue,
  encode: (secret: string) =>
    JSON.stringify(textOf(secret)).slice(1, -1)
      .replace(/[^\0-\x7e]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`),
  write: (encoded: string) => `"${encoded}"`,
};

/** The secret as the value of one field, where the client sent that field. No other byte of the body changes. */
export const body: Placement<AuthOf<"body">> = ({ field }, secret) => {
  const format = field.startsWith("/") ? JSON_TEXT : FORM;
  const encoded = format.encode(secret);
  const rewrite = (request: OutgoingRequest): OutgoingRequest => {
    const { body, fields } = request;
    if (!body?.length) return request;
    requireReadable(fields, format);
    const span = format.find(toLatin1(body), field);
    if (!span) return request;
    return {
      ...request,
      fields: fields.filter(({ name }) => !DIGESTS.has(name)),
      body: concat([body.subarray(0, span[0]), fromLatin1(format.write(encoded)), body.subarray(span[1])]),
    };
  };
  return { bodyLimit: () => MAX_BODY, rewrite, masked: [[secret, encoded]] };
};

/** Refuses a body that the server would read in another way than we do, and so might find the key in another field. */
function requireReadable(fields: readonly Field[], format: typeof FORM): void {
  if (listOf(fields, "content-encoding").some((coding) => coding !== "identity")) {
    throw badBody("is compressed", "Send it without a Content-Encoding.");
  }
  const { type, repeated, plainCharset } = mediaTypeOf(fields);
  if (repeated) throw badBody("has more than one Content-Type", "Send one.");
  if (!format.type.test(type)) {
    throw badBody(`is not ${format.name}`, `Send it with that Content-Type. ${format.otherwise}`);
  }
  if (!plainCharset) throw wrongCharset();
}

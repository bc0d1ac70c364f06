import { concat, fromLatin1, toLatin1 } from "../base/bytes.ts";
import { type Field, listOf, trimSpaces } from "../http/fields.ts";
import { percentEncode } from "../http/target.ts";
import type { AuthOf, OutgoingRequest } from "./auth_type.ts";
import { badBody, findFormField, findJsonValue, PLAIN_CHARSET, wrongCharset } from "./body_field.ts";
import { type Placement, textOf } from "./fixed.ts";

const MAX_BODY = 1 << 20;
// They would be untrue of the new body.
const DIGESTS = new Set(["content-md5", "content-digest", "repr-digest", "digest"]);

const FORM = {
  type: /^application\/x-www-form-urlencoded$/,
  name: "application/x-www-form-urlencoded",
  otherwise: 'For JSON, make the route\'s field a pointer, such as "/key".',
  find: findFormField,
  encode: percentEncode,
  write: (encoded: string) => `=${encoded}`,
};

const JSON_TEXT = {
  type: /^application\/(?:[\w.-]+\+)?json$/,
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
  // Some frameworks read "_" in a header's name as "-".
  const types = fields.filter(({ name }) => name === "content-type" || name === "content_type");
  if (types.length > 1 || types[0]?.value.includes(",")) throw badBody("has more than one Content-Type", "Send one.");
  const [type = "", ...parameters] = (types[0]?.value ?? "").toLowerCase().split(";").map(trimSpaces);
  if (types[0]?.name !== "content-type" || !format.type.test(type)) {
    throw badBody(`is not ${format.name}`, `Send it with that Content-Type. ${format.otherwise}`);
  }
  const charsets = parameters.filter((parameter) => parameter.includes("charset"));
  if (!charsets.every((text) => PLAIN_CHARSET.test(text.replace(/^charset=("?)(.*)\1$/, "$2")))) throw wrongCharset();
}

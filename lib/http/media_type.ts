import { type Field, trimSpaces } from "./fields.ts";

/** Charsets in which an ASCII byte is always that character. In any other, a server would see other fields than we do. */
export const PLAIN_CHARSET = /^(?:utf-?8|us-ascii|iso-8859-1)$/i;

/** What a request says of its body. */
export interface MediaType {
  /** In lower case, without parameters. Empty if there is none. */
  readonly type: string;
  /** Whether servers could pick different ones. */
  readonly repeated: boolean;
  readonly plainCharset: boolean;
}

export function mediaTypeOf(fields: readonly Field[]): MediaType {
  // Some frameworks read "_" in a header's name as "-".
  const [first, second] = fields.filter(({ name }) => name === "content-type" || name === "content_type");
  const [type = "", ...parameters] = (first?.value ?? "").toLowerCase().split(";").map(trimSpaces);
  const charsets = parameters.filter((parameter) => parameter.includes("charset"));
  return {
    type: first?.name === "content-type" ? type : "",
    repeated: second !== undefined || first?.value.includes(",") === true,
    plainCharset: charsets.every((text) => PLAIN_CHARSET.test(text.replace(/^charset=("?)(.*)\1$/, "$2"))),
  };
}

export const FORM_TYPE = "application/x-www-form-urlencoded";
export const JSON_TYPE = /^application\/(?:[\w.-]+\+)?json$/;

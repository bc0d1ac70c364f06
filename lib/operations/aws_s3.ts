// S3's operations, named by bucket and key however the request gives those.

import { toLatin1, utf8 } from "../base/bytes.ts";
import { parametersOf } from "../http/form.ts";
import { pathOf, percentEncode } from "../http/target.ts";
import { wholeText } from "./body.ts";
import { queryOf, valuesNamed } from "./overrides.ts";
import { type BodySteps, type Operation, operationOn, type RequestHead, Unreadable } from "./reading.ts";

/** S3 takes no more keys in one request, and none longer. */
const [MAX_DELETED, MAX_KEY] = [1000, 1024];
const DECLARATION = /^<\?xml version=["']1\.0["'](?: encoding=["']utf-8["'])?(?: standalone=["']\w+["'])? ?\?>/i;
const KEY = /<Key>([^<\r]+)<\/Key>/g;
const OTHER_TAG = /<\/?(?:Delete|Object|VersionId|ETag|LastModifiedTime|Size|Quiet)(?: xmlns="[^"<>]*")?>/g;
const ENTITIES: Readonly<Record<string, string>> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };

export function* s3Operations(request: RequestHead, bucket: string | undefined): BodySteps<Operation[]> {
  const { method, target, fields } = request;
  // A call on the bucket itself has no final slash, so that "/bucket/**" allows only what is in it.
  const path = `${bucket ? `/${bucket}` : ""}${pathOf(target)}`.replace(/^(\/[^/]+)\/$/, "$1");
  const copied = [
    ...fields.filter(({ name }) => /^x[-_]amz[-_]copy[-_]source$/.test(name)).map(({ value }) => value),
    ...valuesNamed(queryOf(target), /^x-amz-copy-source$/),
  ].map((source) => operationOn("s3 GET", pathOf(source).replace(/%2f/gi, "/").replace(/^\/?/, "/")));
  const own = operationOn(`s3 ${method}`, path);
  if (method.toUpperCase() !== "POST" || valuesNamed(queryOf(target), /^delete$/).length === 0) return [own, ...copied];

  // DeleteObjects. With any other parameter, a server might take it for another call.
  const isOnlyThat = parametersOf(target).every(([name]) => /^(?:delete|x-id|X-Amz-.*)$/.test(name));
  const [root] = /^\/[^/]*/.exec(path)!;
  const deleted = keysIn(yield* wholeText(request)).map((key) => operationOn("s3 DELETE", `${root}/${key}`));
  return [...isOnlyThat && root === path ? [] : [own], ...deleted, ...copied];
}

/** Percent-encoded, as in a path. It takes only the XML that SDKs write: no comment, CDATA, prefix or entity of its own. */
function keysIn(xml: string): string[] {
  const keys = [...xml.matchAll(KEY)].map(([, text]) => text!.replace(/&([^;&]*)(;?)/g, decodeEntity));
  const rest = xml.replace(DECLARATION, "").replace(KEY, " ").replace(OTHER_TAG, " ");
  if (rest.includes("<") || keys.length === 0 || keys.length > MAX_DELETED) throw notPlain();
  if (keys.some(({ length }) => length > MAX_KEY)) throw notPlain();
  return keys.map((key) => toLatin1(utf8(key)).replace(/[^/]+/g, percentEncode));
}

function decodeEntity(_: string, name: string, end: string): string {
  const code = /^#(?:\d{1,6}|x[0-9a-fA-F]{1,5})$/.test(name) ? Number(`0${name.slice(1)}`) : undefined;
  if (!end || (code === undefined && !Object.hasOwn(ENTITIES, name))) throw notPlain();
  return code === undefined ? ENTITIES[name]! : String.fromCodePoint(code);
}

function notPlain(): Unreadable {
  return new Unreadable("its list of keys to delete is not plain XML", "Send it as an AWS SDK does.");
}

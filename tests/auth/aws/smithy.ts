// AWS's own signer, as the judge of ours.

import { createHash, createHmac } from "node:crypto";
import { createRequire } from "node:module";
import { fromLatin1 } from "../../../lib/base/bytes.ts";
import { PLACEHOLDER } from "../../../lib/config/placeholder.ts";

export const require = createRequire(import.meta.url);
const { SignatureV4 } = require("@smithy/signature-v4");

export const DUMMY = { accessKeyId: PLACEHOLDER, secretAccessKey: PLACEHOLDER };
export const REAL = {
  accessKeyId: "ASIAMADEUPFORTESTS00",
  secretAccessKey: "made/up+secret/key+0123456789abcdefghijk",
  sessionToken: "MadeUp//////////Session+Token/0123456789abcdefghijklmnopqrstuvwxyz==",
};

/** Keys as `credential_process` prints them. */
export const processJson = ({ accessKeyId, secretAccessKey, sessionToken } = REAL, Expiration = undefined) =>
  JSON.stringify({
    Version: 1,
    AccessKeyId: accessKeyId,
    SecretAccessKey: secretAccessKey,
    SessionToken: sessionToken,
    Expiration,
  });

export const sha256 = (text) => createHash("sha256").update(fromLatin1(text)).digest("hex");

function Sha256(key) {
  return key ? createHmac("sha256", key) : createHash("sha256");
}

export function smithy(credentials, { service, region }) {
  const uriEscapePath = service !== "s3";
  return new SignatureV4({ credentials, service, region, sha256: Sha256, uriEscapePath, applyChecksum: false });
}

function splitTarget(target) {
  const [path, search = ""] = target.split(/\?(.*)/s);
  const query = {};
  for (const [name, value] of new URLSearchParams(search)) {
    query[name] = name in query ? [query[name], value].flat() : value;
  }
  return { path, query };
}

/** The text of a request that is signed in its header, by default with the dummy keys. */
export async function signed(
  { service = "s3", region = "eu-west-1", method = "GET", target = "/", headers = {}, body = "", keys = DUMMY } = {},
) {
  const length = body && !headers["transfer-encoding"] ? { "content-length": `${body.length}` } : {};
  const request = { method, ...splitTarget(target), headers: { host: "localhost", ...length, ...headers }, body };
  const lines = Object.entries((await smithy(keys, { service, region }).sign(request)).headers);
  return `${method} ${target} HTTP/1.1\r\n${lines.map((pair) => `${pair.join(": ")}\r\n`).join("")}\r\n${body}`;
}

/** The target of a URL that is presigned, by default with the dummy keys. */
export async function presigned(
  { service = "s3", region = "eu-west-1", method = "GET", target = "/", host = "localhost", keys = DUMMY, ...options } =
    {},
) {
  const { path, query } = await smithy(keys, { service, region }).presign(
    { method, ...splitTarget(target), headers: { host } },
    options,
  );
  return `${path}?${new URLSearchParams(query)}`;
}

/** Whether a request, as a server received it, has a good signature made with these keys. */
export async function verifies({ head, header, body }, keys = REAL) {
  const [method, target] = head.split(" ");
  const { path, query } = splitTarget(target);
  const inQuery = "X-Amz-Signature" in query;
  const part = (name) =>
    inQuery ? query[`X-Amz-${name}`] : RegExp(`${name}=([^,]*)`).exec(header("authorization"))?.[1];
  const [id, , region, service] = part("Credential")?.split("/") ?? [];
  const token = inQuery ? query["X-Amz-Security-Token"] : header("x-amz-security-token");
  if (id !== keys.accessKeyId || token !== keys.sessionToken || (inQuery && header("authorization"))) return false;

  const names = part("SignedHeaders").split(";");
  const mustBeSigned = head.toLowerCase().match(/(?<=\r\n)(?:host|content-type|x-amz-[^:]*)(?=:)/g);
  if (!mustBeSigned.every((name) => names.includes(name))) return false;
  const claimed = header("x-amz-content-sha256") ?? (inQuery && service === "s3" ? "UNSIGNED-PAYLOAD" : sha256(body));
  if (!claimed.includes("UNSIGNED") && claimed !== sha256(body)) return false;

  const signer = smithy(keys, { service, region });
  const headers = Object.fromEntries(names.map((name) => [name, header(name)]));
  const stamp = inQuery ? query["X-Amz-Date"] : header("x-amz-date");
  const signingDate = new Date(stamp.replace(/(....)(..)(..T..)(..)/, "$1-$2-$3:$4:"));
  const canonical = signer.createCanonicalRequest({ method, path, query }, headers, claimed);
  const scope = `${stamp.slice(0, 8)}/${region}/${service}/aws4_request`;
  const expected = await signer.sign(`AWS4-HMAC-SHA256\n${stamp}\n${scope}\n${sha256(canonical)}`, { signingDate });
  return part("Signature") === expected && Math.abs(signingDate - Date.now()) < 300_000;
}

// From a request signed with the dummy key to one signed with the real one.

import { formatAuthority } from "../../config/authority.ts";
import { type Field, valueOf } from "../../http/fields.ts";
import { pathOf } from "../../http/target.ts";
import { Refusal } from "../../policy/refusal.ts";
import type { OutgoingRequest } from "../auth_type.ts";
import type { ClientSignature } from "./client_signature.ts";
import { sha256Hex } from "./digest.ts";
import { EMPTY_HASH, type Signer, signsLikeS3 } from "./signer.ts";

/** How long a presigned URL is good upstream: as long as a signature in a header, whatever the client asked for. */
const PRESIGNED_SECONDS = 900;
const REPLACED = new Set(["x-amz-date", "x-amz-security-token", "x-cordon-nonce"]);
/** Fields that may yet change on the way. */
const UNSIGNABLE = new Set(["connection", "content-length", "expect", "te", "trailer", "transfer-encoding", "upgrade"]);

/** What stands for the body in the signature, if that is settled without reading it. */
export function knownPayloadHash({ payloadHash, presignedUntil, scope }: ClientSignature): string | undefined {
  return payloadHash ?? (presignedUntil !== undefined && signsLikeS3(scope.service) ? "UNSIGNED-PAYLOAD" : undefined);
}

/** The target and fields with a real signature, in the place where the client put its own. */
export function resign(
  request: OutgoingRequest,
  signature: ClientSignature,
  signer: Signer,
): Pick<OutgoingRequest, "target" | "fields"> {
  const { origin, method, target, body } = request;
  const { scope, parameters, signedFields, presignedUntil } = signature;
  const fields = request.fields.filter(({ name }) => !REPLACED.has(name));
  const isSigned = ({ name }: Field): boolean =>
    name === "host" || name.startsWith("x-amz-") || name === "content-type" ||
    (signedFields.includes(name) && !UNSIGNABLE.has(name));
  const signed = fields.filter(isSigned);
  if (valueOf(signed, "host") === undefined) {
    signed.push({
      name: "host",
      value: formatAuthority(origin.authority).replace(origin.secure ? /:443$/ : /:80$/, ""),
    });
  }
  const path = pathOf(target);
  const payloadHash = knownPayloadHash(signature) ?? (body ? sha256Hex(body) : EMPTY_HASH);
  const signable = { scope, method, path, parameters, fields: signed, payloadHash };

  const now = Date.now();
  if (presignedUntil === undefined) {
    fields.push(...signer.authorize(signable, now));
    return { target, fields };
  }
  if (now > presignedUntil) throw new Refusal("denied", "the presigned URL has expired", "Make a new one.");
  if (signsLikeS3(scope.service)) {
    // S3's redirects repeat the query. Without this field, which the client never sees, that URL is of no use.
    const nonce = { name: "x-cordon-nonce", value: crypto.randomUUID() };
    for (const list of [fields, signed]) list.push(nonce);
  }
  return { target: `${path}?${signer.presign(signable, now, PRESIGNED_SECONDS)}`, fields };
}

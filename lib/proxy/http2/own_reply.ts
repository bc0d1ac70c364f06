// Cordon's own replies, in HTTP/2.

import { EMPTY, toLatin1, utf8 } from "../../base/bytes.ts";
import { type Field, makeField, valueOf } from "../../http/fields.ts";
import { percentEncode } from "../../http/target.ts";
import type { OwnReply, Refusal } from "../../policy/refusal.ts";
import { statusOf } from "../own_reply.ts";

const GRPC_STATUS = { permissionDenied: 7, resourceExhausted: 8, internal: 13, unavailable: 14, unauthenticated: 16 };

/** A refusal as a status with its reason. Undefined unless the `request`'s fields are those of a gRPC call. */
export function grpcReply(refusal: Refusal, request: readonly Field[]): OwnReply | undefined {
  if (!/^application\/grpc(?:$|[+;])/i.test(valueOf(request, "content-type") ?? "")) return undefined;
  const message = toLatin1(utf8(refusal.body.error.message)).replace(/[^ -$&-~]/g, percentEncode);
  const status = [makeField("grpc-status", `${grpcStatusOf(refusal)}`), makeField("grpc-message", message)];
  return { statusText: "200 OK", type: "application/grpc", fields: [...refusal.fields, ...status], text: EMPTY };
}

export function headOf(reply: OwnReply): Field[] {
  return [makeField(":status", `${statusOf(reply)}`), makeField("content-type", reply.type), ...reply.fields ?? []];
}

/** UNAVAILABLE, which clients retry, only for what may pass. */
function grpcStatusOf({ code, status }: Refusal): number {
  if (code === "token_required") return GRPC_STATUS.unauthenticated;
  if (status === 413 || status === 429) return GRPC_STATUS.resourceExhausted;
  if (code === "bad_request" || code === "bad_reply") return GRPC_STATUS.internal;
  return status >= 500 ? GRPC_STATUS.unavailable : GRPC_STATUS.permissionDenied;
}

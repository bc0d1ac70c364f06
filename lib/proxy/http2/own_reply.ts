// Cordon's refusals, in HTTP/2.

import { EMPTY, toLatin1, utf8 } from "../../base/bytes.ts";
import type { WireFormatError } from "../../http/errors.ts";
import { type Field, makeField, valueOf } from "../../http/fields.ts";
import { percentEncode } from "../../http/target.ts";
import { Refusal } from "../../policy/refusal.ts";
import { contentOf, refusalReply as usualReply, statusOf } from "../own_reply.ts";

const GRPC_STATUS = { permissionDenied: 7, unimplemented: 12, internal: 13, unavailable: 14, unauthenticated: 16 };

export interface StreamReply {
  readonly fields: readonly Field[];
  readonly content: Uint8Array;
}

/** A gRPC caller is given a status with the reason, and any other the body that HTTP/1.1 would get. */
export function refusalReply(refusal: Refusal, request: readonly Field[]): StreamReply {
  if (!/^application\/grpc(?:$|[+;])/i.test(valueOf(request, "content-type") ?? "")) {
    const reply = usualReply(refusal, request);
    const content = valueOf(request, ":method") === "HEAD" ? EMPTY : contentOf(reply);
    return { fields: headOf(statusOf(reply), reply.type, reply.fields ?? []), content };
  }
  const message = toLatin1(utf8(refusal.body.error.message)).replace(/[^ -$&-~]/g, percentEncode);
  const status = [makeField("grpc-status", `${grpcStatusOf(refusal)}`), makeField("grpc-message", message)];
  return { fields: headOf(200, "application/grpc", [...refusal.fields, ...status]), content: EMPTY };
}

export function malformed({ message }: WireFormatError): Refusal {
  return new Refusal("bad_request", message, "Send well-formed HTTP/2.");
}

function headOf(status: number, type: string, fields: readonly Field[]): Field[] {
  return [makeField(":status", `${status}`), makeField("content-type", type), ...fields];
}

/** UNAVAILABLE, which clients retry, only for what may pass. */
function grpcStatusOf({ code, status }: Refusal): number {
  if (code === "token_required") return GRPC_STATUS.unauthenticated;
  if (code === "not_for_http2") return GRPC_STATUS.unimplemented;
  if (code === "bad_request" || code === "bad_reply") return GRPC_STATUS.internal;
  return status >= 500 ? GRPC_STATUS.unavailable : GRPC_STATUS.permissionDenied;
}

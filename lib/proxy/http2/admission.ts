// The first steps of a stream's way: decide, then inject.

import type { OutgoingRequest } from "../../auth/auth_type.ts";
import type { Credential } from "../../auth/credential.ts";
import { authsOf } from "../../config/entries.ts";
import { WireFormatError } from "../../http/errors.ts";
import { makeField, valueOf } from "../../http/fields.ts";
import type { HeadersFrame } from "../../http2/frames.ts";
import type { PackedField } from "../../http2/hpack.ts";
import { parseStreamHead } from "../../http2/request_head.ts";
import type { Client } from "../../net/client.ts";
import { Refusal } from "../../policy/refusal.ts";
import type { SecretPatterns } from "../../redaction/secret_patterns.ts";
import type { ProxyContext } from "../context.ts";
import type { Permission, RequestRecord } from "../request_record.ts";
import { requireOwnHost, type Tunnel } from "../tunnel.ts";
import { withoutCompression } from "./reply_mask.ts";
import type { NoUpstream, Upstream } from "./upstream.ts";

/** What every stream of one connection works with. */
export interface ConnectionScope {
  readonly client: Client;
  readonly context: ProxyContext;
  readonly tunnel: Tunnel;
  /** With no upstream, each stream is told why. */
  readonly upstream: Upstream | NoUpstream;
}

/** A request that is ready to be sent. */
export interface Admitted {
  readonly fields: readonly PackedField[];
  readonly patterns: SecretPatterns | undefined;
  /** To call if the upstream answers 401. */
  readonly rejected: () => void;
}

/** A stream for a host that a reload has left with no route. It must come again, on a connection of that kind. */
export class NoLongerRouted extends Error {}

/** Gives a promise only if it has to wait for the credential. Throws what `RequestRecord.fail` can answer. */
export function admit(
  { context, tunnel, upstream }: ConnectionScope,
  record: RequestRecord,
  frame: HeadersFrame,
): Admitted | Promise<Admitted> {
  const { method, scheme, target, hosts, fields } = parseStreamHead(frame.fields);
  record.noteHead(method);
  const { credentials } = context.snapshot;
  const first = record.decide(tunnel.authority, { method, target, fields, secure: true }, tunnel.authorization);
  // Telling a dummy request for a token from a real one takes its body.
  const decision = first.action === "answer" ? record.noteDecision(first.otherwise) : first;
  if (decision.action === "intercept") throw new Error("a request cannot be intercepted");
  // The upstream was dialled as a host of the config's, which the SSRF guard does not judge.
  if (decision.allowedAddresses !== "any" && tunnel.http2?.allowedAddresses === "any") {
    throw new NoLongerRouted("the host has lost its routes");
  }
  for (const host of hosts) requireOwnHost(host, tunnel);
  if (scheme !== "https") throw new WireFormatError(":scheme is not https");
  if ("failure" in upstream) throw upstream.failure;
  const source = decision.action === "inject" ? credentials.get(decision.route) : undefined;

  const prepare = (credential?: Credential): Admitted => {
    const sent = fields.filter(({ name }) => name !== "proxy-authorization");
    const request: OutgoingRequest = {
      origin: tunnel,
      method,
      target,
      // A signature covers the host as a field.
      fields: [makeField("host", hosts[0]!), ...credential?.patterns ? withoutCompression(sent) : sent],
      clientAuthorization: valueOf(fields, "authorization"),
    };
    if (credential && !frame.end && credential.bodyLimit(request) > 0) throw needsBody(decision);
    const outgoing = credential?.inject(request) ?? request;
    record.announce();
    return {
      fields: [
        { name: ":method", value: method, indexable: true },
        { name: ":scheme", value: scheme, indexable: true },
        { name: ":authority", value: hosts[0]!, indexable: true },
        { name: ":path", value: outgoing.target, indexable: outgoing.target === target },
        ...outgoing.fields.filter(({ name }) => name !== "host"),
      ],
      patterns: credential?.patterns,
      rejected: () => void source?.rejected(credential),
    };
  };
  const credential = source?.get();
  return credential instanceof Promise ? credential.then(prepare) : prepare(credential);
}

/** Holding a body back, or changing its length, would break flow control from end to end. */
function needsBody(decision: Permission): Refusal {
  const types = decision.action === "inject" ? authsOf(decision.route).map(({ type }) => type).join(" and ") : "";
  const message = `auth type ${types} would have to read this request's body, which cannot be done over HTTP/2`;
  return new Refusal("not_for_http2", message, "Have the client use HTTP/1.1.");
}

import type { OutgoingRequest } from "../../auth/auth_type.ts";
import { concat } from "../../base/bytes.ts";
import { listOf } from "../../http/fields.ts";
import type { Client } from "../../net/client.ts";
import { pace } from "../../net/pace.ts";
import { Refusal } from "../../policy/refusal.ts";
import { gather } from "../../redaction/redactor.ts";
import type { Request } from "./request.ts";

// What describes the way that a body was sent, which is over once it has been read.
const OF_THE_UPLOAD = new Set(["expect", "trailer"]);

const MAX_HELD = 256 << 20;
let held = 0;

/** One request's part of the memory that all whole bodies together may take. */
export class MemoryShare implements Disposable {
  #size = 0;

  take(size: number): void {
    if (held + size > MAX_HELD) {
      throw new Refusal("too_many_connections", "too many bodies are held at once", "Try again.");
    }
    held += size;
    this.#size += size;
  }

  [Symbol.dispose](): void {
    held -= this.#size;
  }
}

/** The request with all of its content, for an auth type that needs to see it. Refuses one over `limit` bytes. */
export async function withWholeBody(
  client: Client,
  { head, body }: Request,
  { outgoing, limit, share }: { outgoing: OutgoingRequest; limit: number; share: MemoryShare },
): Promise<OutgoingRequest> {
  const { wire } = client;
  if (body.framing === 0) return outgoing;
  if (typeof body.framing === "number" && body.framing > limit) throw tooLarge(limit);
  if (head.version === "1.1" && listOf(head.fields, "expect").includes("100-continue")) {
    await wire.send("HTTP/1.1 100 Continue\r\n\r\n");
  }
  const parts: Uint8Array[] = [];
  for (let size = 0; !body.done;) {
    const scan = body.scan(wire.peek());
    const content = gather(wire.take(scan.length), scan.content);
    if ((size += content.length) > limit) throw tooLarge(limit);
    share.take(content.length);
    // A copy, since the wire's buffer is reused.
    if (content.length > 0) parts.push(concat([content]));
    if (body.paused) await pace();
    else if (!body.done && !await wire.fill()) throw new Deno.errors.ConnectionAborted("the client left mid-request");
  }
  return { ...outgoing, fields: outgoing.fields.filter(({ name }) => !OF_THE_UPLOAD.has(name)), body: concat(parts) };
}

function tooLarge(limit: number): Refusal {
  const message = `the body is over the ${limit / (1 << 20)} MiB that this route's auth type can read`;
  return new Refusal("body_too_large", message, "Send a smaller one.");
}

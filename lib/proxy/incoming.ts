import type { OutgoingRequest } from "../auth/auth_type.ts";
import type { Field } from "../http/fields.ts";
import type { Origin } from "../http/target.ts";
import { Refusal } from "../policy/refusal.ts";
import type { Tunnel } from "./tunnel.ts";

/** A request that has yet to be admitted, in any version of HTTP. Await each call before making the next. */
export interface IncomingRequest {
  /** Fixed by the CONNECT or the absolute URL. Nothing else in the request can change it. */
  readonly origin: Origin;
  readonly tunnel: Tunnel | undefined;
  readonly proxyAuthorization: string | undefined;
  readonly method: string;
  /** In origin form. */
  readonly target: string;
  /** As the client sent them, less HTTP/2's pseudo-headers. */
  readonly fields: readonly Field[];
  /** Each name that it gives its server. */
  readonly hosts: readonly string[];
  /** 0 if it has no body, and undefined if it has one of no stated length. */
  readonly bodyLength: number | undefined;

  /**
   * Holds at least the first `size` bytes of the content, and gives all that is held: fewer only if that is the whole
   * body. It may be called again for more. If the request goes on, what was held is sent first and the rest streams.
   */
  readBody(size: number): Promise<Uint8Array>;
  /** Settles as `work` does, with no deadline, but rejects as soon as the client gives the request up. */
  wait<T>(work: Promise<T>): Promise<T>;
  /** The request less what concerns only Cordon. If its reply is to be `searched`, it asks for one that can be. */
  outgoing(searched: boolean): OutgoingRequest;
}

/** All of a request's content. One over `limit` bytes is refused in the name of its `reader`. */
export async function readWholeBody(request: IncomingRequest, limit: number, reader: string): Promise<Uint8Array> {
  const body = (request.bodyLength ?? 0) > limit ? undefined : await request.readBody(limit + 1);
  if (body && body.length <= limit) return body;
  const message = `the body is over the ${limit / (1 << 20)} MiB that ${reader} can read`;
  throw new Refusal("body_too_large", message, "Send a smaller one.");
}

/** Why a request ends with no answer. */
export function clientLeft(): Error {
  return new Deno.errors.ConnectionAborted("the client left");
}

/** Follows `work` until the client gives up. From then on `work`, which may take minutes, keeps no request alive. */
export function abandonable<T>(work: Promise<T>): { promise: Promise<T>; giveUp: () => void } {
  let waiter: PromiseWithResolvers<T> | undefined = Promise.withResolvers<T>();
  work.then((value) => waiter?.resolve(value), (error) => waiter?.reject(error));
  const giveUp = (): void => {
    waiter?.reject(clientLeft());
    waiter = undefined;
  };
  return { promise: waiter.promise, giveUp };
}

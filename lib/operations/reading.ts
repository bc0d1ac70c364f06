import { CordonError } from "../base/errors.ts";
import type { Field } from "../http/fields.ts";

/** The head of a request, in any version of HTTP. */
export interface RequestHead {
  readonly host: string;
  readonly method: string;
  /** In origin form. */
  readonly target: string;
  readonly fields: readonly Field[];
}

/**
 * Work that needs the request's body but does no I/O. It yields a count of bytes, and is given the body's start: at
 * least that many bytes, unless the body is shorter.
 */
export type BodySteps<Result> = Generator<number, Result, Uint8Array>;

/** Names the operations in the requests of one protocol. */
export interface Reader {
  /** Throws `Unreadable`. */
  read(request: RequestHead): BodySteps<Reading>;
  /** A refusal in a form that the protocol's clients show, if they would not show Cordon's usual one. */
  refusal?(error: ErrorText, request: RequestHead): Reply;
}

/** One thing that a request does. */
export interface Operation {
  /** What rules are matched with, such as `push refs/heads/main`. It is the client's text, so escape it to show it. */
  readonly name: string;
  /** The URL path that the name ends in, if it does. Servers read a path in several ways, and so must rules. */
  readonly path?: string;
}

/** What a reader finds in a request. */
export interface Reading {
  /** Empty for a request that only sets up or lists, which always passes. */
  readonly operations: readonly Operation[];
  /**
   * Lines that tell a person more than the names do, such as a push's commits or a tool's arguments. They are the
   * client's text, of any length: mask secrets in them, then cut and escape them.
   */
  readonly details?: () => string[];
  /** What a retry must repeat of the body, where a client does not send the same bytes twice. */
  readonly gist?: () => string;
  /** Picks out the later requests that finish what this one begins, and so need no answer of their own. */
  readonly leadsTo?: (later: RequestHead) => boolean;
  /** A better refusal than the reader's own, made from what was read. */
  readonly refusal?: (error: ErrorText) => Reply;
}

/** The `error` of Cordon's usual refusal. */
export interface ErrorText {
  readonly code: string;
  /** The cause and the fix together. */
  readonly message: string;
}

/** The content of a refusal. */
export interface Reply {
  /** Set where the protocol reports a failure inside a 200 reply. */
  readonly ok?: boolean;
  readonly type: string;
  readonly text: string;
}

/** Thrown for a request that two servers could read differently, or none could. */
export class Unreadable extends CordonError {}

/** Thrown for a request with more in it than a reader holds. */
export class TooLarge extends Unreadable {}

/** One operation for each distinct name. */
export function operationsNamed(names: Iterable<string>): Operation[] {
  return [...new Set(names)].map((name) => ({ name }));
}

/** The operation of a method on a path. The `words` end in the method. */
export function operationOn(words: string, path: string): Operation {
  return { name: `${words} ${path}`, path };
}

/** Reads a request whose body is all at hand. */
export function readWhole(reader: Reader, request: RequestHead, body: Uint8Array): Reading {
  const steps = reader.read(request);
  let step = steps.next();
  while (!step.done) step = steps.next(body.subarray(0, step.value));
  return step.value;
}

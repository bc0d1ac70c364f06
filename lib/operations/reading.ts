import { CordonError } from "../base/errors.ts";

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
   * Lines that tell a person more than the names do: a push's commits, a field's or a tool's arguments, the start of a
   * body. They are few and short, but they are the client's text: mask secrets in them, and escape them to show them.
   */
  readonly details?: () => string[];
  /** A refusal in the protocol's own form, where its clients would not show Cordon's usual one. */
  readonly refusal?: (message: string) => Reply;
}

/** An answer of Cordon's own. */
export interface Reply {
  /** Set where the protocol reports a failure inside a 200 reply. */
  readonly ok?: true;
  readonly type: string;
  readonly text: string;
}

/** Thrown for a request that two servers could read differently, or none could. */
export class Unreadable extends CordonError {}

/** What a person is asked about. Its text is safe for a terminal, holds no secret, and is of bounded length. */
export interface Subject {
  readonly host: string;
  readonly port: number;
  /** Null if the question is whether the host may be reached at all. */
  readonly route: string | null;
  /** Those that need the answer. There are none for a host. */
  readonly operations: readonly string[];
  /** Whether `operations` has every name in full. If not, the request can be allowed only once. */
  readonly exact: boolean;
  /** Lines that say what the request does: its target, then its refs, its arguments or the start of its body. */
  readonly details: readonly string[];
}

/** One entry of `cordon pending`. */
export interface Question extends Subject {
  readonly id: string;
  /** How many requests have raised it. */
  readonly count: number;
  /** How many of them are waiting now. */
  readonly waiting: number;
  /** When the last one came, in ISO 8601. */
  readonly last: string;
  /** False for a host that `egress.unmatched = "deny"` refused, which only a change of the config opens. */
  readonly asked: boolean;
}

/** The answers that the running proxy takes. "Always" is a change of the config instead. */
export const ANSWERS = ["once", "until-stop", "no"] as const;

export type Answer = typeof ANSWERS[number];

/** A host as the argument of `cordon allow`, which takes a word with no dot for an ID. */
export function hostArgument(host: string): string {
  return isHostArgument(host) ? host : `${host}.`;
}

export function isHostArgument(word: string): boolean {
  return /[.:]|^localhost$/.test(word);
}

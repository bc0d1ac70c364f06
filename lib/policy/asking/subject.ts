// Turns what a client sent into text that a person can be shown.

import { printable } from "../../base/log.ts";
import type { Authority } from "../../config/authority.ts";
import { maskLikelySecrets } from "../../redaction/likely_secrets.ts";
import type { Subject } from "./question.ts";
import type { Asker } from "./questions.ts";

// In characters. A push of 200 tags fits.
const MAX_OPERATIONS = 6000;
const MAX_DETAILS = 4000;
const MAX_LINE = 1000;
// Text is searched for secrets this far past the cut, so that the start of one is not left showing.
const MARGIN = 300;

/** What a request on a route asks for, as the client wrote it. */
export interface AskedRequest {
  readonly authority: Authority;
  readonly route: string;
  readonly operations: readonly string[];
  readonly details: readonly string[];
}

/** All connections to a host and port are one question, whatever they would carry. */
export function hostAsker({ host, port }: Authority): Asker {
  const subject = (): Subject => ({ host, port, route: null, operations: [], exact: true, details: [] });
  return { key: `${host} ${port}`, subject };
}

/** `maskKnown` hides the secrets that Cordon can recognise. Others are hidden if they look like one. */
export function requestSubject(request: AskedRequest, maskKnown: (text: string) => string): Subject {
  const { authority: { host, port }, route } = request;
  const operations = shownLines(request.operations, MAX_OPERATIONS, maskKnown);
  const exact = request.operations.every((name, index) => name === operations[index]);
  return { host, port, route, operations, exact, details: shownLines(request.details, MAX_DETAILS, maskKnown) };
}

/** Like `printable`, but characters that take no room are spelled out too, so that two names never look alike. */
export function inert(text: string): string {
  return printable(text).replace(
    /[\p{Default_Ignorable_Code_Point}\p{Cf}\p{Cs}]|(?<=\p{M}{2})\p{M}/gu,
    (char) => `\\u{${char.codePointAt(0)!.toString(16)}}`,
  );
}

function shownLines(lines: readonly string[], room: number, maskKnown: (text: string) => string): string[] {
  const shown: string[] = [];
  for (const line of lines) {
    if (room <= 0) return [...shown, `… and ${lines.length - shown.length} more, not shown`];
    const start = line.slice(0, MAX_LINE + MARGIN);
    const text = inert(maskLikelySecrets(maskKnown(start)));
    const whole = start === line && text.length <= MAX_LINE;
    const kept = Math.min(MAX_LINE, start === line ? Infinity : Math.max(0, text.length - MARGIN));
    shown.push(whole ? text : `${text.slice(0, kept).toWellFormed()}…`);
    room -= shown.at(-1)!.length + 1;
  }
  return shown;
}

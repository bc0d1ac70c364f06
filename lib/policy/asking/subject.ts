// Turns what a client sent into text that a person can be shown.

import { printable } from "../../base/log.ts";
import type { Authority } from "../../config/authority.ts";
import { pathOf } from "../../http/target.ts";
import type { Operation } from "../../operations/reading.ts";
import { maskLikelySecrets } from "../../redaction/likely_secrets.ts";
import { maskKnown, MAX_MASKED } from "../../secrets/fingerprints.ts";
import type { Policy } from "../decide.ts";
import { recordedName, recordedPath } from "../recorded_path.ts";
import type { Subject } from "./question.ts";
import type { Asker } from "./questions.ts";

// In characters. A push of 200 tags fits.
const MAX_OPERATIONS = 5000;
const MAX_DETAILS = 3000;
const MAX_LINE = 2000;
const MAX_STRING = 300;
const MAX_SEARCHED = 1 << 20;

/** What a request on a route asks for, as the client wrote it. */
export interface AskedRequest {
  readonly authority: Authority;
  readonly route: string;
  readonly method: string;
  readonly target: string;
  readonly operations: readonly Operation[];
  readonly details: readonly string[];
}

/** All connections to a host and port are one question, whatever they would carry. */
export function hostAsker({ host, port }: Authority): Asker {
  const subject = (): Subject => ({ host, port, route: null, operations: [], exact: true, details: [] });
  return { key: `${host} ${port}`, subject };
}

export function requestSubject(policy: Policy, request: AskedRequest): Subject {
  const { authority: { host, port }, route, method, target } = request;
  const names = request.operations.map((operation) => recordedName(policy, host, operation));
  const operations = shownLines(names, MAX_OPERATIONS, (name) => shownText(name, MAX_LINE));
  const exact = request.operations.every(({ name }, index) => name === operations[index]);
  const path = pathOf(target);
  const line = `${method} ${recordedPath(policy, host, path)}${target.slice(path.length)}`;
  const lines = [...names.includes(line) ? [] : [line], ...request.details];
  const details = shownLines(lines, MAX_DETAILS, (line) => shownText(withShortStrings(line), MAX_LINE));
  return { host, port, route, operations, exact, details };
}

/** Like `printable`, but characters that take no room are spelled out too, so that two names never look alike. */
function inert(text: string): string {
  return printable(text).replace(
    /[\p{Default_Ignorable_Code_Point}\p{Cf}\p{Cs}]|(?<=\p{M}{2})\p{M}/gu,
    (char) => `\\u{${char.codePointAt(0)!.toString(16)}}`,
  );
}

function shownLines(lines: readonly string[], room: number, show: (line: string) => string): string[] {
  const shown: string[] = [];
  for (const line of lines) {
    if (room <= 0) return [...shown, `… and ${lines.length - shown.length} more, not shown`];
    shown.push(show(line));
    room -= shown.at(-1)!.length + 1;
  }
  return shown;
}

/** Text with its secrets masked, made inert, and cut to about `size` characters. */
export function shownText(text: string, size: number): string {
  const shown = inert(maskLikelySecrets(startOf(text, size)));
  return text.length > size || shown.length > size ? `${shown.slice(0, size).toWellFormed()}…` : shown;
}

/** Cuts each long quoted string, so that one long argument does not push the others out of sight. */
function withShortStrings(line: string): string {
  let cuts = 0;
  const start = line.slice(0, MAX_SEARCHED).replace(
    /"(?:[^"\\]+|\\.)*"?/g,
    (text) =>
      text.length <= MAX_STRING || ++cuts > MAX_LINE / MAX_STRING + 1
        ? text
        : `${startOf(text, MAX_STRING)}…(${text.length - MAX_STRING} more)"`,
  );
  return line.length > MAX_SEARCHED ? `${start}…` : start;
}

/** Secrets are looked for past the cut too, so that the start of one is not left showing. */
function startOf(text: string, size: number): string {
  return maskKnown(text.slice(0, size + MAX_MASKED)).slice(0, size);
}

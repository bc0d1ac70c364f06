// How a question is put, in `watch`, `pending`, `allow` and `deny` alike.

import { formatAuthority } from "../../config/authority.ts";
import type { Answer, Question } from "../../policy/asking/question.ts";
import { type Addition, listOf } from "../../project/allow.ts";

/** What is asked for, a line for each thing. */
export function asksFor(question: Question): readonly string[] {
  return question.route === null ? [`connect to ${formatAuthority(question)}`] : question.operations;
}

/** The same in one line. */
export function summaryOf(question: Question): string {
  const [first, ...others] = asksFor(question);
  return others.length > 0 ? `${first} (and more)` : first!;
}

/** Where the request is going, and with which key. */
export function destinationOf(question: Question): string {
  const { route, host, port, asked } = question;
  if (route !== null) return `on ${port === 443 ? host : formatAuthority(question)}, with the key of route ${route}`;
  return asked ? "a host with no route; no key is sent" : 'refused, as egress.unmatched is "deny"';
}

export function stateOf({ waiting, last }: Question, now: number): string {
  if (waiting > 0) return waiting === 1 ? "waiting" : `${waiting} waiting`;
  const minutes = Math.floor((now - Date.parse(last)) / 60_000);
  if (minutes < 1) return "just now";
  if (minutes < 60) return `${minutes} min ago`;
  return minutes < 2880 ? `${Math.floor(minutes / 60)} h ago` : `${Math.floor(minutes / 1440)} days ago`;
}

/** What an addition opens, which is more than the one request. */
export function effectOf(addition: Addition): string {
  const { route, entries } = addition;
  if (!route) return `This adds ${entries[0]} to ${listOf(addition)}, which opens all of its ports.`;
  const what = entries.length === 1 ? "this operation" : `these ${entries.length} operations`;
  return `This adds ${what} to ${listOf(addition)}: no more questions on ${route.host}, whatever the query or body.`;
}

/** What came of an answer to a question as it stood. */
export function resultOf(question: Question, answer: Answer | "always"): string {
  const once = question.waiting > 0 ? "Allowed once" : "Allowed for one retry within ten minutes";
  const words = {
    "once": once,
    "until-stop": "Allowed until the proxy stops",
    "always": "Always allowed",
    "no": "Denied",
  };
  return `${words[answer]}: ${summaryOf(question)}`;
}

// What `cordon watch` knows, and what each key does. It does no I/O, and is told the time.
//
// A key answers only the question on the card. Nothing that a client sends puts another one there, and keys are not
// taken for a moment after the card has changed.

import type { TrafficRow, WatchUpdate } from "../../daemon/watch_feed.ts";
import type { Answer, Question } from "../../policy/asking/question.ts";

/** Too short a time to have read a card in. */
export const SETTLE_MS = 400;
/** How long a card stays to say that its question has gone. */
export const GONE_MS = 2500;
/** How long a card that no request waits for stays without a key being pressed. */
export const STALE_MS = 600_000;
const MAX_TRAFFIC = 300;
// A request is counted with an equal one among so many of the latest rows, if that is no older than this.
const [REPEAT_ROWS, REPEAT_MS] = [8, 60_000];

const ANSWER_KEYS: Readonly<Record<string, Answer | "always">> = { y: "once", s: "until-stop", a: "always", n: "no" };

export interface Card {
  question: Question;
  /** `confirming` waits for a second key after "always". `answering` waits for the proxy. */
  state: "open" | "confirming" | "answering" | "gone";
  /** What "always" would do, while that is being confirmed. */
  effect?: string;
  /** How often the user has asked for more of its text. */
  page: number;
  /** When it was last waited for or attended to. */
  touched: number;
}

/** What a key asks for. `preview` leads to `confirm`, and the others to `finish`. */
export interface Intent {
  readonly question: Question;
  readonly action: Answer | "preview" | "always";
}

export class Board {
  connected = false;
  /** Those that requests wait for come first, oldest first. The rest follow, newest first. */
  questions: readonly Question[] = [];
  readonly traffic: (TrafficRow & { count: number; at: number })[] = [];
  card: Card | undefined;
  notice: { readonly text: string; readonly failed?: boolean; readonly at: number } | undefined;
  #settledAt = 0;

  update({ questions, traffic, skipped }: WatchUpdate, now: number): void {
    this.connected = true;
    for (const row of traffic) this.#addRow(row, now);
    if (skipped > 0) {
      this.#addRow({ refused: false, status: "", route: "", text: "(too many to list)", count: skipped }, now);
    }
    if (questions) this.#setQuestions(questions, now);
  }

  disconnect(now: number): void {
    this.connected = false;
    this.#setQuestions([], now);
  }

  /** Clears a card that has had its time, and fills an empty place with the question that has waited longest. */
  tick(now: number): void {
    const { card } = this;
    if (card?.state === "gone" && now - card.touched >= GONE_MS) this.card = undefined;
    else if (card?.state === "open" && card.question.waiting > 0) card.touched = now;
    else if (card?.state === "open" && now - card.touched >= STALE_MS) {
      Object.assign(card, { state: "gone", touched: now });
    }
    if (!this.card && this.questions[0]?.waiting) this.#show(this.questions[0], now);
  }

  /** Whether the card has been there for long enough to be answered. */
  isSettled(now: number): boolean {
    return now >= this.#settledAt;
  }

  press(key: string, now: number): Intent | undefined {
    const { card } = this;
    if (card?.state === "answering") return undefined;
    if (card && card.state !== "gone") card.touched = now;
    if (card && key === " ") card.page++;
    else if (card?.state === "confirming") {
      card.state = key === "y" || key === "enter" ? "answering" : "open";
      if (card.state === "answering") return { question: card.question, action: "always" };
      this.#settledAt = now + SETTLE_MS;
    } else if (key === "up" || key === "down") this.#move(key === "up" ? -1 : 1, now);
    else if (key === "escape") this.#show(undefined, now);
    else return this.#answer(key, now);
    return undefined;
  }

  /** Asks for the second key of "always". */
  confirm(effect: string): void {
    if (this.card) Object.assign(this.card, { state: "confirming", effect });
  }

  /** Reports on an intent. A question that could not be answered stays on the card. */
  finish(text: string, failed: boolean, now: number): void {
    const card = this.card!;
    this.notice = { text, failed, at: now };
    if (failed) card.state = "open";
    else this.card = undefined;
    // The proxy's next update brings it back if more requests wait for it.
    const stays = failed || card.question.waiting > 1;
    this.#setQuestions(this.questions.filter(({ id }) => stays || id !== card.question.id), now);
  }

  #answer(key: string, now: number): Intent | undefined {
    const { card } = this;
    const settled = this.isSettled(now);
    // So a key that is held down answers once, and typing into the wrong window gets no further than its first key.
    this.#settledAt = now + SETTLE_MS;
    const answer = answersFor(card?.question).find((answer) => answer === ANSWER_KEYS[key]);
    if (card?.state !== "open" || !answer) return undefined;
    if (!settled) {
      this.notice = { text: "That key came too soon, and was ignored.", at: now };
      return undefined;
    }
    card.state = "answering";
    return { question: card.question, action: answer === "always" ? "preview" : answer };
  }

  #move(step: number, now: number): void {
    const { questions, card } = this;
    const at = questions.findIndex(({ id }) => id === card?.question.id);
    this.#show(questions.at(at < 0 ? Math.min(step, 0) : (at + step) % questions.length), now);
  }

  #show(question: Question | undefined, now: number): void {
    this.card = question && { question, state: "open", page: 0, touched: now };
    this.#settledAt = now + SETTLE_MS;
  }

  #setQuestions(questions: readonly Question[], now: number): void {
    const idle = questions.filter(({ waiting }) => waiting === 0).sort((a, b) => b.last.localeCompare(a.last));
    this.questions = [...questions.filter(({ waiting }) => waiting > 0), ...idle];
    const { card } = this;
    if (card && card.state !== "gone") {
      const current = questions.find(({ id }) => id === card.question.id);
      if (current) card.question = current;
      else if (card.state !== "answering") Object.assign(card, { state: "gone", touched: now });
    }
    this.tick(now);
  }

  #addRow(row: TrafficRow, at: number): void {
    const same = this.traffic.slice(-REPEAT_ROWS).findLast((other) =>
      other.text === row.text && other.status === row.status && other.route === row.route && at - other.at < REPEAT_MS
    );
    if (same) Object.assign(same, { count: same.count + row.count, at });
    else if (this.traffic.push({ ...row, at }) > MAX_TRAFFIC) this.traffic.shift();
  }
}

/** The answers that a question can take. */
export function answersFor(question: Question | undefined): (Answer | "always")[] {
  if (!question) return [];
  return !question.asked ? ["always", "no"] : question.exact ? ["once", "until-stop", "always", "no"] : ["once", "no"];
}

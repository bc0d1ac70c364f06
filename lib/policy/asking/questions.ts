import { elapsedMs } from "../../base/clock.ts";
import { CordonError } from "../../base/errors.ts";
import { after } from "../../base/time.ts";
import type { RequestHead } from "../../operations/reading.ts";
import { type Answer, hostArgument, type Question, type Subject } from "./question.ts";

export const MAX_QUESTIONS = 100;
export const MAX_WAITING = 64;
const MAX_CLIENTS = 16;
// No vowels, so that no ID spells a word, and nothing that looks like a digit.
const ID_LETTERS = "bcdfghjkmnpqrstvwxz";

export interface AskingLimits {
  /** How long a request waits for an answer. */
  readonly answerMs: number;
  /** How long an allowance waits for a retry. */
  readonly allowanceMs: number;
}

/** A request or tunnel that needs an answer. */
export interface Asker {
  /** Equal for requests that one allowance may serve. */
  readonly key: string;
  /** Called only for the first request with its key. */
  readonly subject: () => Subject;
  /** The value of its proxy token. */
  readonly token?: string;
  /** Set if it has waited already, and was told to decide again: when it began to, by `elapsedMs`. */
  readonly since?: number;
}

/** `again` means that the config has changed, so the request must be decided anew. The last three leave it pending. */
export type Outcome = "allowed" | "again" | "denied" | "unwatched" | "crowded" | "unanswered";

/** Settles as the answer does, but rejects as soon as the client leaves. */
type Wait = (answer: Promise<Outcome>) => Promise<Outcome>;

/** Someone who watches. Requests wait only while there is one. */
export interface Watcher {
  readonly changed: () => void;
  /** The ID of the question on their screen, which is never dropped to make room. */
  showing?: string;
}

interface Entry {
  readonly id: string;
  readonly key: string;
  readonly subject: Subject;
  /** Each ends one request's wait. The oldest is first. */
  readonly waiters: Set<(outcome: Outcome) => void>;
  /** When it was last refused, by the wall clock, to each token. Clients with none share "". */
  readonly refusedAt: Map<string, number>;
  asked: boolean;
  count: number;
  last: number;
  /** Until when one retry may pass, by `elapsedMs`. */
  allowedUntil: number;
}

/** The requests that finish one that was allowed, such as the rest of a git fetch. */
interface FollowUps {
  /** Equal for requests of one client, with the same operations on the same route and host. */
  readonly kind: string;
  readonly fits: (request: RequestHead) => boolean;
  /** By `elapsedMs`. */
  readonly until: number;
}

/** What the user has been asked and has allowed, since the proxy started. However many requests come, it stays small. */
export class Questions {
  readonly #limits: AskingLimits;
  readonly #entries = new Map<string, Entry>();
  readonly #watchers = new Set<Watcher>();
  readonly #untilStop = new Set<string>();
  // An ID is never used twice, or a flood could put another request behind one that the user was given.
  readonly #idPrefix = Array.from(
    crypto.getRandomValues(new Uint8Array(4)),
    (byte) => ID_LETTERS[byte % ID_LETTERS.length],
  ).join("");
  #followUps: FollowUps[] = [];
  #issued = 0;
  #waiting = 0;

  constructor(limits: AskingLimits) {
    this.#limits = limits;
  }

  /** Whether the user has allowed all of it until the proxy stops. */
  allowsUntilStop(what: Pick<Subject, "host" | "port" | "route" | "operations">): boolean {
    return this.#untilStop.size > 0 && grantsFor(what).every((grant) => this.#untilStop.has(grant));
  }

  /** Lets the rest of what was just allowed pass, for as long as an allowance lasts. */
  allowFollowUps(kind: string, fits: FollowUps["fits"]): void {
    const now = elapsedMs();
    const current = this.#followUps.filter(({ until }) => until > now);
    this.#followUps = [...current, { kind, fits, until: now + this.#limits.allowanceMs }].slice(-MAX_QUESTIONS);
  }

  isFollowUp(kind: string, request: RequestHead): boolean {
    return this.#followUps.some((allowed) =>
      allowed.kind === kind && allowed.until > elapsedMs() && allowed.fits(request)
    );
  }

  /** Spends an allowance, or else raises the question and waits if someone watches. Rejects if `wait` does. */
  async ask(asker: Asker, wait: Wait): Promise<{ question: Question; outcome: Outcome }> {
    const known = this.#entries.get(asker.key);
    if (known && isAllowed(known)) {
      this.#remove(known);
      return { question: describe(known), outcome: "allowed" };
    }
    const entry = this.#raise(asker, true);
    // Noted first, since a client that times out has been refused too. An entry that is allowed is dropped.
    noteRefusal(entry, asker);
    const outcome = this.#watchers.size === 0
      ? "unwatched"
      : this.#waiting >= MAX_WAITING
      ? "crowded"
      : await this.#wait(entry, wait, asker.since);
    return { question: describe(entry), outcome };
  }

  /** Lists a host that egress has refused with no question. */
  noteRefusedHost(asker: Asker): void {
    noteRefusal(this.#raise(asker, false), asker);
  }

  /** What has no answer yet, oldest first. */
  list(): Question[] {
    return [...this.#entries.values()].filter((entry) => !isAllowed(entry)).map(describe);
  }

  /** The hosts that were refused since a time by the wall clock, to this token or to a client that gave none. */
  refusedHosts(since: number, token: string | undefined): string[] {
    const refused = this.#entries.values().filter(({ subject, refusedAt }) =>
      subject.route === null &&
      refusedAt.entries().some(([to, at]) => at >= since && (token === undefined || to === token || to === ""))
    );
    return [...new Set(refused.map(({ subject }) => hostArgument(subject.host)))];
  }

  /** Takes the user's answer, and gives the question as it stood. */
  answer(id: string, answer: Answer): Question {
    const entry = this.#entries.values().find((entry) => entry.id === id);
    if (!entry) throw noSuchQuestion(id);
    const question = describe(entry);
    if (answer !== "no") requireAsked(question);
    if (answer === "no") this.#remove(entry, "denied");
    else if (answer === "once") this.#allowOnce(entry);
    else this.#allowUntilStop(entry);
    return question;
  }

  /** Hears of a new config, whose verdict on a subject is given. Every waiting request is decided again. */
  review(verdictOn: (subject: Subject) => "allow" | "ask" | "deny"): void {
    for (const entry of this.#entries.values()) {
      const verdict = verdictOn(entry.subject);
      entry.asked = verdict === "ask";
      if (!entry.asked) entry.allowedUntil = 0;
      for (const end of entry.waiters) end("again");
      if (verdict === "allow" || (verdict === "deny" && entry.subject.route !== null)) this.#remove(entry);
    }
    this.#changed();
  }

  /** When the last watcher has gone, no request waits any longer. */
  watch(watcher: Watcher): Disposable {
    this.#watchers.add(watcher);
    return {
      [Symbol.dispose]: () => {
        this.#watchers.delete(watcher);
        if (this.#watchers.size > 0) return;
        for (const { waiters } of this.#entries.values()) for (const end of waiters) end("unwatched");
      },
    };
  }

  #raise({ key, subject, since }: Asker, asked: boolean): Entry {
    let entry = this.#entries.get(key);
    if (!entry) {
      if (this.#entries.size >= MAX_QUESTIONS) this.#makeRoom();
      const id = this.#idPrefix + ++this.#issued;
      const blank = { count: 0, last: 0, allowedUntil: 0 };
      // A copy, since a slice of a string would keep a whole body in memory.
      entry = {
        id,
        key,
        subject: structuredClone(subject()),
        asked,
        waiters: new Set(),
        refusedAt: new Map(),
        ...blank,
      };
      this.#entries.set(key, entry);
    }
    if (since === undefined || entry.count === 0) {
      entry.count++;
      entry.last = Date.now();
    }
    this.#changed();
    return entry;
  }

  /** Drops the stalest question of the route that has the most, so that a flood pushes out only its own. */
  #makeRoom(): void {
    const shown = [...this.#watchers].map(({ showing }) => showing);
    const idle = [...this.#entries.values()].filter(({ waiters }) => waiters.size === 0);
    const spare = idle.filter((entry) => !isAllowed(entry) && !shown.includes(entry.id));
    const crowd = Map.groupBy(spare.length > 0 ? spare : idle, ({ subject }) => subject.route).values()
      .reduce((most, group) => group.length > most.length ? group : most);
    this.#remove(crowd.reduce((stalest, entry) => entry.last < stalest.last ? entry : stalest));
  }

  async #wait(entry: Entry, wait: Wait, since: number = elapsedMs()): Promise<Outcome> {
    const { promise, resolve } = Promise.withResolvers<Outcome>();
    const end = (outcome: Outcome): void => {
      if (!entry.waiters.delete(end)) return;
      this.#waiting--;
      timer[Symbol.dispose]();
      this.#changed();
      resolve(outcome);
    };
    const timer = after(since + this.#limits.answerMs - elapsedMs(), () => end("unanswered"));
    entry.waiters.add(end);
    this.#waiting++;
    return await wait(promise).finally(() => end("unanswered"));
  }

  #allowOnce(entry: Entry): void {
    const [oldest] = entry.waiters;
    if (oldest) oldest("allowed");
    else entry.allowedUntil = elapsedMs() + this.#limits.allowanceMs;
    if (oldest && entry.waiters.size === 0) this.#remove(entry);
    this.#changed();
  }

  #allowUntilStop({ subject }: Entry): void {
    if (!subject.exact) throw notShownInFull();
    for (const grant of grantsFor(subject)) this.#untilStop.add(grant);
    for (const entry of this.#entries.values()) {
      if (entry.asked && entry.subject.exact && this.allowsUntilStop(entry.subject)) this.#remove(entry, "allowed");
    }
  }

  #remove(entry: Entry, outcome: Outcome = "again"): void {
    this.#entries.delete(entry.key);
    for (const end of entry.waiters) end(outcome);
    this.#changed();
  }

  #changed(): void {
    for (const watcher of this.#watchers) watcher.changed();
  }
}

export function noSuchQuestion(id: string): CordonError {
  const fix = "It has been answered, or the proxy has restarted or dropped it. See `cordon pending`.";
  return new CordonError(`nothing is pending with the ID ${id}`, fix);
}

/** An answer never opens what the config denies. */
export function requireAsked({ asked, host }: Question): void {
  if (asked) return;
  const fix = `Add it to egress.allow with \`cordon allow ${hostArgument(host)}\`.`;
  throw new CordonError(`${host} cannot be allowed for a time, as egress.unmatched is "deny"`, fix);
}

export function notShownInFull(): CordonError {
  const fix = "Allow it once, or write a rule with `cordon route edit`.";
  return new CordonError("this request's operations cannot be shown in full, so no lasting answer can name them", fix);
}

function isAllowed({ allowedUntil }: Entry): boolean {
  return allowedUntil > elapsedMs();
}

function noteRefusal({ refusedAt }: Entry, { token = "" }: Asker): void {
  refusedAt.delete(token);
  refusedAt.set(token, Date.now());
  if (refusedAt.size > MAX_CLIENTS) refusedAt.delete(refusedAt.keys().next().value!);
}

function grantsFor(
  { host, port, route, operations }: Pick<Subject, "host" | "port" | "route" | "operations">,
): string[] {
  return (route === null ? [""] : operations).map((operation) => JSON.stringify([host, port, route, operation]));
}

function describe({ id, subject, count, waiters, last, asked }: Entry): Question {
  return { id, ...subject, count, waiting: waiters.size, last: new Date(last).toISOString(), asked };
}

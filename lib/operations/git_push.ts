// The commands at the start of a push (gitprotocol-pack, "Reference Update Request"). The pack after them is not read.

import { EMPTY, toLatin1, utf8 } from "../base/bytes.ts";
import { decodeUtf8, inflateStart, isGzipped } from "./body.ts";
import {
  type BodySteps,
  operationsNamed,
  type Reading,
  type Reply,
  type RequestHead,
  TooLarge,
  Unreadable,
} from "./reading.ts";

/** Room for some 30,000 refs. */
export const MAX_COMMANDS = 4 << 20;

const FLUSH = "0000";
const COMMAND = /^([0-9a-f]{40}|[0-9a-f]{64}) ([0-9a-f]{40}|[0-9a-f]{64}) (refs\/.{1,1024})$/s;
/** What git-check-ref-format forbids. */
const BAD_REF = /[\0- \x7f~^:?*[\\]|\.\.|@\{|\/[/.]|\.lock(?:\/|$)|[/.]$/;
/** GitLab's push options that merge the branch, and so write another ref. A description can hold the command /merge. */
const MERGE_OPTION = /auto_merge|merge_when|\/merge\b/i;
/** Keeps a report's line within a pkt-line. */
const MAX_REASON = 4000;

interface Command {
  readonly operation: string;
  readonly ref: string;
  readonly ids: string;
}

export function* readPush(request: RequestHead): BodySteps<Reading> {
  const body = new PktLines(isGzipped(request.fields));
  const lines = yield* body.untilFlush();
  if (lines.length === 0) {
    // Ahead of a large push, git tries its credentials on a lone flush.
    if (yield* body.hasMore()) throw malformed("data follows an empty list of commands");
    return { operations: [] };
  }
  const capabilities = lines.flatMap((line) => /\0(.*)/.exec(line)?.[1]?.split(" ") ?? []);
  const commands = commandLines(lines).map(parseCommand);
  const options = capabilities.includes("push-options") ? yield* body.untilFlush() : [];
  if (commands.length === 0) throw malformed("it has no command");
  const reports = capabilities.some((name) => /^report-status(?:-v2)?$/.test(name));
  // GitLab drops carriage returns before it looks for a command.
  const merges = options.some((text) => MERGE_OPTION.test(text.replaceAll("\r", "")));
  return {
    operations: operationsNamed([...commands.map(({ operation }) => operation), ...merges ? ["merge"] : []]),
    details: () => [...commands.map(({ ref, ids }) => `${ref} ${ids}`), ...options.map((text) => `option ${text}`)],
    // The pack differs with how git compresses it, and the ids fix what it holds.
    gist: () => JSON.stringify([commands, options]),
    refusal: reports ? ({ message }) => report(commands, message, capabilities.includes("side-band-64k")) : undefined,
  };
}

/** The lines that a server may take for commands, less their capabilities and line feeds. */
function commandLines(lines: readonly string[]): string[] {
  const bare = (line: string): string => line.replace(/\0.*|\n$/s, "");
  const listed = lines.filter((line) => !/^shallow [0-9a-f]{40,64}\n?$/.test(line));
  if (bare(listed[0] ?? "") !== "push-cert") return listed.map(bare);
  // Git joins a certificate's lines before it splits them again, so each must be exactly one line.
  const certificate = listed.slice(1);
  if (certificate.pop() !== "push-cert-end\n" || !certificate.every((line) => /^(?!push-cert)[^\0\n]*\n$/.test(line))) {
    throw malformed("its certificate is malformed");
  }
  // Servers differ on where the signature begins, so a command counts wherever it stands.
  return certificate.filter((line) => /^\w{40,} /.test(line)).map(bare);
}

function parseCommand(line: string): Command {
  const [, old, next, ref] = COMMAND.exec(line) ?? [];
  if (!old || !next || !ref || old.length !== next.length) throw malformed("a line is not OLD NEW refs/NAME");
  if (BAD_REF.test(ref)) throw malformed("a ref's name is not one that git allows");
  return { operation: `${/^0+$/.test(next) ? "delete" : "push"} ${ref}`, ref, ids: `${old} -> ${next}` };
}

/** The reply in which git expects a verdict on each ref. It prints them as "! [remote rejected]". */
function report(commands: readonly Command[], message: string, sideBand: boolean): Reply {
  const reason = message.replace(/[\0-\x1f]/g, " ").slice(0, MAX_REASON);
  const words = new Set(reason.match(/(?:push|delete) refs\/\S*[^\s.,]/g));
  const culprit = commands.find(({ operation }) => words.has(operation)) ?? commands[0];
  const verdicts = commands.map((command) =>
    `ng ${command.ref} ${command === culprit ? reason : "Cordon refused the push as a whole"}\n`
  );
  const lines = [...["unpack ok\n", ...verdicts].map(pktLine), FLUSH];
  const text = (sideBand ? [...lines.map((line) => pktLine(`\x01${line}`)), FLUSH] : lines).join("");
  return { ok: true, type: "application/x-git-receive-pack-result", text };
}

function pktLine(text: string): string {
  return (utf8(text).length + 4).toString(16).padStart(4, "0") + text;
}

/** Reads a body's pkt-lines, and asks for no more of it than they need. */
class PktLines {
  readonly #gzipped: boolean;
  #content: Uint8Array = EMPTY;
  #received = 0;
  #at = 0;

  constructor(gzipped: boolean) {
    this.#gzipped = gzipped;
  }

  *untilFlush(): BodySteps<string[]> {
    const lines: string[] = [];
    while (true) {
      const length = toLatin1(yield* this.#take(4));
      if (length === FLUSH) return lines;
      const size = /^[0-9a-f]{4}$/.test(length) ? parseInt(length, 16) - 4 : 0;
      if (size <= 0) throw malformed("it is not in pkt-lines");
      lines.push(decodeUtf8(yield* this.#take(size)));
    }
  }

  *hasMore(): BodySteps<boolean> {
    return yield* this.#reach(this.#at + 1);
  }

  *#take(size: number): BodySteps<Uint8Array> {
    if (!(yield* this.#reach(this.#at + size))) throw malformed("it ends before its commands do");
    return this.#content.subarray(this.#at, this.#at += size);
  }

  /** Whether the content has `size` bytes. */
  *#reach(size: number): BodySteps<boolean> {
    while (this.#content.length < size) {
      // Each try inflates from the start, so each asks for twice as much.
      const wanted = this.#gzipped ? Math.max(this.#received * 2, 1024) : size;
      if (Math.max(size, this.#received) > MAX_COMMANDS) {
        throw new TooLarge(`its commands are over ${MAX_COMMANDS >> 20} MiB`, "Push fewer refs at a time.");
      }
      const held = yield wanted;
      this.#received = wanted;
      this.#content = this.#gzipped ? inflateStart(held.subarray(0, wanted)) : held;
      if (held.length < wanted) break;
    }
    return this.#content.length >= size;
  }
}

function malformed(fault: string): Unreadable {
  return new Unreadable(`the push is not as git writes one: ${fault}`, "Push with git.");
}

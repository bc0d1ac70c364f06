// A .env file has no one syntax. This reads what Node's, Python's and Ruby's dotenv, Docker Compose and shells take,
// and marks each value that they would read in different ways. Nothing is expanded.

import { fromLatin1, toLatin1 } from "../base/bytes.ts";
import { CordonError } from "../base/errors.ts";
import { ifPresent } from "../base/files.ts";
import { decodeTextFile, type TextFile } from "../config/text_file.ts";

const MAX_FILE = 1 << 20;

// Editors and web pages put the odd spaces there, and joining files leaves a byte-order mark at a line's start.
const SPACE = String.raw`[ \t\u00a0\u200b\ufeff]`;
const START = new RegExp(
  String.raw`${SPACE}*(#[# \t]*)?(?:export${SPACE}+)?([\w.-]+)(?:${SPACE}*=|:(?=[ \t]))(${SPACE}*)`,
  "y",
);
const QUOTED = /'([^']*)'|"((?:[^"\\]|\\[^])*)"|`([^`]*)`/y;
const REST_OF_LINE = /[^\r\n]*/y;
const LINE_END = /\r\n?|\n/g;

/** One `NAME=value`. */
export interface Assignment {
  readonly name: string;
  /** As it is written, without quotes. */
  readonly value: string;
  readonly line: number;
  /** Where the value stands in the text. */
  readonly start: number;
  readonly end: number;
  /** It stands in a comment. */
  readonly disabled: boolean;
  /** What makes the value mean different things to different programs, if anything. */
  readonly doubt?: string;
}

export interface EnvFile extends Pick<TextFile, "verbatim" | "encode"> {
  readonly assignments: readonly Assignment[];
}

export function readEnvFile(path: string): EnvFile {
  const info = ifPresent(() => Deno.statSync(path));
  if (!info) throw new CordonError(`there is no file at ${path}`, "Name the file: `cordon import FILE`.");
  if (!info.isFile) throw new CordonError(`${path} is not a regular file`, "Name a .env file.");
  if (info.size > MAX_FILE) throw new CordonError(`${path} is over 1 MiB`, "Check that it is a .env file.");
  const { verbatim, encode, legacy } = decode(Deno.readFileSync(path), path);
  const assignments = parseEnv(verbatim).map((assignment) =>
    legacy && /[^\0-\x7f]/.test(assignment.value) ? { ...assignment, doubt: "is not UTF-8 text" } : assignment
  );
  return { verbatim, encode, assignments };
}

/** A file in some code page is read a byte at a time, which keeps its comments whatever they mean. */
function decode(bytes: Uint8Array, path: string): Omit<EnvFile, "assignments"> & { legacy?: boolean } {
  try {
    const file = decodeTextFile(bytes, path);
    if (!file.verbatim.includes("\0")) return file;
  } catch {
    if (!bytes.includes(0)) return { verbatim: toLatin1(bytes), encode: (text) => fromLatin1(text), legacy: true };
  }
  throw new CordonError(`${path} is not all UTF-8 or all UTF-16 text`, "Save it as UTF-8.");
}

/** Every assignment, in order. Lines of any other kind are passed over. */
export function parseEnv(text: string): Assignment[] {
  const assignments: Assignment[] = [];
  for (let at = 0, line = 1; at < text.length;) {
    const [head, comment, name, gap] = matchAt(START, text, at) ?? [];
    let end = at;
    if (head !== undefined) {
      const disabled = comment !== undefined;
      const value = readValue(text, at + head.length, { disabled, spaced: gap !== "" });
      assignments.push({ name: name!, line, disabled, ...value });
      end = value.end;
    }
    end += matchAt(REST_OF_LINE, text, end)![0].length;
    line += 1 + (text.slice(at, end).match(LINE_END)?.length ?? 0);
    at = end + (text.startsWith("\r\n", end) ? 2 : 1);
  }
  return assignments;
}

function readValue(
  text: string,
  start: number,
  { disabled, spaced }: { disabled: boolean; spaced: boolean },
): Pick<Assignment, "value" | "start" | "end" | "doubt"> {
  const [whole, single, double, backtick] = matchAt(QUOTED, text, start) ?? [];
  if (whole !== undefined) {
    const value = (single ?? double ?? backtick)!;
    const closed = /^\s*;?\s*(?:#|$)/.test(matchAt(REST_OF_LINE, text, start + whole.length)![0]);
    // An unclosed quote must not swallow the lines up to the next one.
    if (closed && !(disabled && /[\r\n]/.test(value))) {
      const doubt = single !== undefined
        ? undefined
        : double !== undefined
        ? expansionDoubt(value)
        : commandDoubt(value);
      return { value, start: start + 1, end: start + 1 + value.length, doubt };
    }
  }
  const rest = matchAt(REST_OF_LINE, text, start)![0];
  const comment = (spaced ? /^#|\s#/ : /\s#/).exec(rest)?.index;
  const value = rest.slice(0, comment).trimEnd();
  return { value, start, end: start + value.length, doubt: bareDoubt(value) };
}

function expansionDoubt(value: string): string | undefined {
  if (/\$[\w{($]/.test(value)) return "holds a $, which only some programs expand";
  return value.includes("\\") ? "holds a backslash, which only some programs take for an escape" : undefined;
}

function commandDoubt(value: string): string | undefined {
  return /\s/.test(value) ? "is in backticks, which a shell runs" : expansionDoubt(value);
}

function bareDoubt(value: string): string | undefined {
  if (/["'`“”„‘’«»]/.test(value)) return "holds a quote that is curly or does not enclose it";
  if (value.includes("#")) return "holds a #, which only some programs take for a comment";
  if (/;(?:$|\s)/.test(value)) return "holds a semicolon, where a shell ends it";
  return expansionDoubt(value);
}

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

/** The text with some values replaced, inside the quotes that they had. */
export function withValues(text: string, values: ReadonlyMap<Assignment, string>): string {
  return [...values].sort(([a], [b]) => b.start - a.start)
    .reduce((edited, [{ start, end }, value]) => edited.slice(0, start) + value + edited.slice(end), text);
}

// Results go to stdout and everything else to stderr.

import { utf8, writeAllSync } from "../base/bytes.ts";
import { printable, printableJson } from "../base/log.ts";
import { every } from "../base/time.ts";

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33 } as const;
const FRAMES = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏";
const SPINNER_MS = 120;

type Stream = typeof Deno.stdout;

export function isFancy(stream: Stream): boolean {
  return stream.isTerminal() && Deno.env.get("TERM") !== "dumb";
}

/** Styles text for a stream, if that is a terminal and NO_COLOR is not set. */
export function paint(style: keyof typeof STYLES, text: string, stream: Stream = Deno.stdout): string {
  return isFancy(stream) && !Deno.noColor ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
}

/** Writes text as it is, and tells whether anyone is still reading. */
function write(stream: Stream, text: string): boolean {
  try {
    writeAllSync(stream, utf8(text));
    return true;
  } catch (error) {
    if (error instanceof Deno.errors.BrokenPipe) return false;
    throw error;
  }
}

/** Text that may come from a user's file, safe for a terminal. Its line breaks stay. */
function safe(text: string): string {
  return text.split("\n").map(printable).join("\n");
}

/** Prints a result, and tells whether anyone is still reading. */
export function print(text: string): boolean {
  return write(Deno.stdout, `${text}\n`);
}

export function printJson(data: unknown): void {
  print(printableJson(data, 2));
}

/** Prints rows with their columns aligned, under headings if there are any. */
export function printTable(headings: readonly string[], rows: readonly (readonly (string | number)[])[]): void {
  const lines = alignColumns([headings, ...rows.map((row) => row.map((cell) => printable(String(cell))))]);
  if (headings.length > 0) print(paint("bold", lines[0]!));
  for (const line of lines.slice(1)) print(line);
}

export function alignColumns(rows: readonly (readonly string[])[]): string[] {
  const widths: number[] = [];
  for (const row of rows) row.forEach((cell, i) => widths[i] = Math.max(widths[i] ?? 0, displayWidth(cell)));
  return rows.map((row) =>
    row.map((cell, i) => cell + " ".repeat(widths[i]! - displayWidth(cell))).join("  ").trimEnd()
  );
}

/** Combining marks take no column; East Asian characters and emoji take two. */
export function displayWidth(text: string): number {
  if (/^[ -~]*$/.test(text)) return text.length;
  const wide =
    /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff01-\uff60\u{1f300}-\u{1faff}\u{20000}-\u{3fffd}]/gu;
  return [...text.replace(/\p{M}/gu, "").replace(wide, "..")].length;
}

export function note(text: string): void {
  write(Deno.stderr, `${safe(text)}\n`);
}

/** Reports a change that was made. */
export function done(text: string): void {
  write(Deno.stderr, `${paint("green", "✓", Deno.stderr)} ${safe(text)}\n`);
}

export function warn(text: string): void {
  write(Deno.stderr, `${paint("yellow", "warning:", Deno.stderr)} ${safe(text)}\n`);
}

export function complain(message: string, fix?: string): void {
  write(Deno.stderr, `${paint("red", "error:", Deno.stderr)} ${safe(message)}\n${fix ? `${safe(fix)}\n` : ""}`);
}

/** Ends a command's output with the shell lines to run next. */
export function nextSteps(...lines: string[]): void {
  write(
    Deno.stderr,
    `\n${paint("bold", "Next:", Deno.stderr)}\n${lines.map((line) => `  ${printable(line)}\n`).join("")}`,
  );
}

/** Shows a spinner on a terminal while `work` is slow. */
export async function withSpinner<T>(label: string, work: Promise<T>): Promise<T> {
  if (!isFancy(Deno.stderr)) return await work;
  let ticks = 0;
  const timer = every(SPINNER_MS, () => {
    if (++ticks > 2) write(Deno.stderr, `\r${FRAMES[ticks % FRAMES.length]} ${label}`);
  });
  try {
    return await work;
  } finally {
    timer[Symbol.dispose]();
    if (ticks > 2) write(Deno.stderr, "\r\x1b[K");
  }
}

/** Whether there is a person to ask. */
export function isInteractive(): boolean {
  return Deno.stdin.isTerminal() && Deno.stderr.isTerminal();
}

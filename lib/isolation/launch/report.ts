// What the user is told of the project's files when a run has ended.

import { fromUtf8 } from "../../base/bytes.ts";
import { ignore } from "../../base/errors.ts";
import { inspect } from "../../base/links.ts";
import { printable } from "../../base/log.ts";
import { run } from "../../base/subprocess.ts";
import type { Change, PrivateCopies } from "./private_copies.ts";
import type { Report } from "./watch.ts";

const MAX_DIFF_LINES = 200;

export interface Reader {
  note(text: string): void;
  warn(text: string): void;
  /** Undefined if there is nobody to ask. It gives undefined if the user breaks off. */
  readonly confirm: ((question: string) => Promise<boolean | undefined>) | undefined;
}

export function warnOfPaths(reader: Reader, heading: string, paths: readonly string[]): void {
  if (paths.length > 0) reader.warn(listed(heading, paths));
}

/** None is left out, or a flood of harmless ones could hide the one that matters. */
function listed(heading: string, paths: readonly string[]): string {
  return [heading, ...paths.map(printable)].join("\n  ");
}

/** `followed` are files that git did change, in a private copy. */
export function reportChanges(
  reader: Reader,
  when: string,
  { obeyed, unseen, stuck }: Report,
  followed: readonly string[],
): void {
  const heading = `these appeared or changed ${when}, and programs outside may run or obey them. Look at them first:`;
  warnOfPaths(reader, heading, obeyed);
  if (unseen.length > 0) reader.note(listed(`These changed ${when}, and git will not show how:`, unseen));
  const caution =
    "git could not change these inside, though they differ between the commits that HEAD moved through. " +
    "See `git status`, and check that no new commit undoes a change to them:";
  warnOfPaths(reader, caution, stuck.filter((path) => !followed.includes(path)));
}

export function reportStrayWork(reader: Reader, paths: readonly string[]): void {
  const heading =
    "the home folder and /tmp inside last for one run, so work that the program left there has been moved. " +
    "For a git worktree, run `git worktree repair PATH`.";
  warnOfPaths(reader, heading, paths);
}

/** Shows what the program changed in its private copies, and applies that if the user agrees. */
export async function settleCopies(copies: PrivateCopies, reader: Reader): Promise<void> {
  const changes = copies.changes();
  if (changes.length === 0) return;
  const paths = changes.map(({ path }) => path);
  if (reader.confirm) {
    warnOfPaths(reader, "programs outside obey these, so the program changed only its own copy of them:", paths);
    reader.note(await diffOf(changes, copies.path));
  }
  const isAgreed = await reader.confirm?.("Apply these changes to the project?");
  if (isAgreed) {
    const left = copies.apply().map(({ after }) => after);
    return warnOfPaths(reader, "these were not applied, since the project's files have changed meanwhile:", left);
  }
  const caution = "If git made them, your tree now differs from HEAD: `git restore` these before you commit.";
  if (isAgreed === false) {
    copies.discard();
    return reader.warn(`the changes were dropped. ${caution}`);
  }
  const kept =
    `They are kept in ${copies.path}, and the next isolated run goes on from them, and asks if on a terminal.`;
  warnOfPaths(reader, `changes to these were not applied, since programs outside obey them. ${kept} ${caution}`, paths);
}

async function diffOf(changes: readonly Change[], folder: string): Promise<string> {
  const lines: string[] = [];
  for (const { path, before, after } of changes) {
    if (lines.length > MAX_DIFF_LINES) break;
    const [from, to] = [before, after].map((file) => inspect(file)?.isFile ? file : "/dev/null");
    const argv = ["diff", "--unified", "--text", "--label", printable(path), "--label", printable(path), from!, to!];
    const output = await run(argv, { env: { PATH: "/usr/bin:/bin" } }).catch(ignore);
    if (inspect(after)?.isSymlink) lines.push(printable(`${path} becomes a link to ${Deno.readLinkSync(after)}`));
    lines.push(
      ...output ? fromUtf8(output.stdout).replaceAll("\t", "  ").split("\n") : [`${printable(path)}: not shown`],
    );
  }
  const rest = lines.length > MAX_DIFF_LINES ? [`There is more: compare before and after in ${folder}`] : [];
  return [...lines.slice(0, MAX_DIFF_LINES), ...rest].join("\n");
}

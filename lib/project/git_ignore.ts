import { ignore } from "../base/errors.ts";
import { exists, type FileChanges } from "../base/files.ts";
import { basename, dirname, realPath } from "../base/paths.ts";
import { run } from "../base/subprocess.ts";
import { appendLines, isUnended, readUsersText, removeLines, writeUsersText } from "../base/users_text.ts";

const ITSELF = "/.gitignore";

export function isInRepository(folder: string): boolean {
  return repositoryRoot(folder) !== undefined;
}

export function repositoryRoot(folder: string): string | undefined {
  if (exists(`${folder}/.git`)) return folder;
  return folder === "/" ? undefined : repositoryRoot(dirname(folder));
}

/** Whether git tracks the file, in which case no ignore rule keeps it out of a commit. */
export async function isTracked(path: string): Promise<boolean> {
  const real = realPath(path);
  if (!exists(real) || !isInRepository(dirname(real))) return false;
  const argv = [
    "git",
    "-c",
    "core.fsmonitor=",
    "--literal-pathspecs",
    "ls-files",
    "--error-unmatch",
    "--",
    basename(real),
  ];
  // Only what git needs, so that no secret is handed on.
  const { PATH = "", HOME = "" } = Deno.env.toObject();
  return (await run(argv, { env: { PATH, HOME }, cwd: dirname(real) }).catch(ignore))?.code === 0;
}

/** What was added to a .gitignore. */
export interface Ignores {
  readonly ignores: readonly string[];
  /** The user's last line had no line end before. */
  readonly ignoresEndedLine?: boolean;
}

/** Adds to a folder's own .gitignore the patterns that it lacks. A new one ignores itself too. */
export function addIgnores(changes: FileChanges, folder: string, patterns: readonly string[]): Ignores {
  const path = `${folder}/.gitignore`;
  const text = readUsersText(path);
  const present = text?.replace(/^\ufeff/, "").split(/\r?\n/) ?? [];
  const wanted = text === undefined && !patterns.includes("*") ? [...patterns, ITSELF] : patterns;
  const ignores = present.includes("*") ? [] : wanted.filter((pattern) => !present.includes(pattern));
  if (ignores.length === 0) return { ignores };
  writeUsersText(changes, path, appendLines(text ?? "", ignores));
  return { ignores, ignoresEndedLine: isUnended(text ?? "") || undefined };
}

export function removeIgnores(changes: FileChanges, folder: string, { ignores, ignoresEndedLine }: Ignores): void {
  const path = `${folder}/.gitignore`;
  const text = ignores.length > 0 ? readUsersText(path) : undefined;
  if (text === undefined) return;
  const kept = removeLines(text, (lines) => ignores.map((pattern) => lines.indexOf(pattern)), !!ignoresEndedLine);
  if (kept === "" && (ignores.includes(ITSELF) || ignores.includes("*"))) changes.remove(path);
  else writeUsersText(changes, path, kept);
}

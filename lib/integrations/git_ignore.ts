import { ignore } from "../base/errors.ts";
import { exists, type FileChanges, readText } from "../base/files.ts";
import { basename, dirname, realPath } from "../base/paths.ts";
import { run } from "../base/subprocess.ts";

export function isInRepository(folder: string): boolean {
  return exists(`${folder}/.git`) || (folder !== "/" && isInRepository(dirname(folder)));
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

/** Adds patterns to a folder's own .gitignore, and gives those that it lacked. A new one ignores itself too. */
export function addIgnores(changes: FileChanges, folder: string, patterns: readonly string[]): string[] {
  const path = `${folder}/.gitignore`;
  const text = readText(path);
  const present = text?.split(/\r?\n/) ?? [];
  if (present.includes("*")) return [];
  const wanted = text === undefined && !patterns.includes("*") ? [...patterns, "/.gitignore"] : patterns;
  const added = wanted.filter((pattern) => !present.includes(pattern));
  if (added.length > 0) changes.write(path, `${text ? text.replace(/\n?$/, "\n") : ""}${added.join("\n")}\n`);
  return added;
}

export function removeIgnores(changes: FileChanges, folder: string, patterns: readonly string[]): void {
  const path = `${folder}/.gitignore`;
  const text = readText(path);
  if (text === undefined || patterns.length === 0) return;
  const kept = text.split(/(?<=\n)/).filter((line) => !patterns.includes(line.trimEnd())).join("");
  if (kept === "") changes.remove(path);
  else changes.write(path, kept);
}

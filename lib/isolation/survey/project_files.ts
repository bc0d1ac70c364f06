// Files in a project that some program outside will later run or obey.

import { AGENTS } from "../../agents/agents.ts";
import { basename } from "../../base/paths.ts";
import { allControlFiles } from "./git.ts";
import { entriesIn, inspect } from "../../base/links.ts";

/** Protected at the top of each writable folder. */
export const PROTECTED_NAMES: readonly string[] = [
  ...["cordon.toml", "cordon.yaml", "cordon.yml", ".envrc"],
  ...[".cursor", ".vscode", ".idea", ".zed"],
  ...new Set(AGENTS.flatMap(({ projectFiles }) => projectFiles)),
];
/** Folders in those that hold ordinary work. */
export const WORK_FOLDERS: readonly string[] = AGENTS.flatMap(({ workFolders = [] }) => workFolders);
/** Ordinary work changes these, so they stay writable and are only reported. */
const REPORTED_NAMES = [
  ...[".gitmodules", ".husky", ".githooks", ".pre-commit-config.yaml", "lefthook.yml", ".devcontainer"],
  ...[".npmrc", ".yarnrc.yml", ".pnpmfile.cjs", "mise.toml", ".mise.toml"],
];
const NAMES = new Set([...PROTECTED_NAMES, ...REPORTED_NAMES]);
const SKIPPED = new Set(["node_modules", "site-packages", "__pycache__"]);
const MAX_DEPTH = 4;

/** Whether a path within a project is, or lies in, one that programs are known to run or obey. */
export function runsLater(path: string): boolean {
  return path.split("/").some((name) => NAMES.has(name.toLowerCase()));
}

/**
 * The protected and hook-like files that appeared or changed since a time. It goes by the inode's change time, which
 * a program cannot set back, so nothing has to be listed before the run.
 */
export function changedSince(since: number, folders: readonly string[], more: readonly string[]): string[] {
  const candidates = new Set([...more, ...folders.flatMap((folder) => hookLikeIn(folder, MAX_DEPTH))]);
  return [...candidates].filter((path) => hasChanged(path, since, MAX_DEPTH)).sort();
}

function hookLikeIn(folder: string, depth: number): string[] {
  const entries = entriesIn(folder);
  // Git also obeys a bare repository of any name. Any folder can be made to look like one, so the search goes on.
  const isBare = ["HEAD", "objects", "refs"].every((part) => entries.some(({ name }) => name === part));
  return entries.flatMap(({ name, isDirectory }) => {
    const path = `${folder}/${name}`;
    if (name === ".git") return isDirectory ? allControlFiles(path) : [path];
    if (isBare && name === "HEAD") return allControlFiles(folder);
    if (NAMES.has(name.toLowerCase())) return [path];
    return isDirectory && depth > 0 && !SKIPPED.has(name) ? hookLikeIn(path, depth - 1) : [];
  });
}

function hasChanged(path: string, since: number, depth: number): boolean {
  const found = inspect(path);
  if (!found || path.endsWith(".sample") || WORK_FOLDERS.some((name) => path.endsWith(`/${name}`))) return false;
  // `git init` makes a hooks folder with nothing in it that runs.
  const counts = !found.isDirectory || basename(path) !== "hooks";
  if (counts && isNewer(found, since)) return true;
  return found.isDirectory && depth > 0 &&
    entriesIn(path).some(({ name }) => hasChanged(`${path}/${name}`, since, depth - 1));
}

/** Deno gives the change time in whole seconds, so within the first of them the other times decide. */
function isNewer({ ctime, mtime, birthtime }: Deno.FileInfo, since: number): boolean {
  const isAfter = (time: Date | null, start: number): boolean => (time?.getTime() ?? 0) > start;
  return isAfter(ctime, since) ||
    (isAfter(ctime, since - 1000) && (isAfter(mtime, since) || isAfter(birthtime, since)));
}

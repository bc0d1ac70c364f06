// What a sandbox needs to know of git. Repository files are read as untrusted text, since the program can write them.

import { peekText } from "../../base/files.ts";
import { absolute, basename, dirname, realPath } from "../../base/paths.ts";
import { expandHome } from "../../config/instance.ts";
import { entriesIn, inspect, isWithin, isWithinAny } from "../../base/links.ts";

/** The files of a git folder that make git run a program, or read another folder's config. */
const CONTROL_FILES = ["config", "config.worktree", "commondir", "hooks"];

export interface Repository {
  /** The folder with this checkout's HEAD. */
  readonly own: string;
  /** The folder with the objects and the config, which worktrees share. */
  readonly common: string;
}

/**
 * The repository of a checkout. A `.git` file counts only if the folder that it names points back, or the program
 * could name any repository there and be given it on the next run.
 */
export function repositoryOf(checkout: string): Repository | undefined {
  const dotGit = `${checkout}/.git`;
  if (inspect(dotGit)?.isDirectory) return { own: dotGit, common: dotGit };
  const named = /^gitdir: (.+)/.exec(peekText(dotGit))?.[1];
  if (!named) return undefined;
  const own = realPath(absolute(named, checkout));
  const leadsTo = (text: string | undefined, path: string): boolean => !!text && realPath(absolute(text, own)) === path;
  if (basename(dirname(own)) === "worktrees" && leadsTo(peekText(`${own}/gitdir`).trimEnd(), dotGit)) {
    const common = dirname(dirname(own));
    return inspect(`${common}/objects`) && !isWithin(checkout, common) ? { own, common } : undefined;
  }
  const worktree = valuesIn(`${own}/config`, "worktree").at(-1);
  return leadsTo(worktree, checkout) && !isWithin(checkout, own) ? { own, common: own } : undefined;
}

/** A `.git` that is a link brings no folder into view, but one that is in view anyway needs its protection. */
export function linkedRepository(checkout: string, writable: readonly string[]): Repository | undefined {
  const own = realPath(`${checkout}/.git`);
  return inspect(`${checkout}/.git`)?.isSymlink && isWithinAny(own, writable) ? { own, common: own } : undefined;
}

/** The paths through which a change would make git run something outside. They need not exist. */
export function gitControlPaths(checkout: string, { own, common }: Repository): string[] {
  const included = valuesIn(`${common}/config`, "path").map((path) => absolute(expandHome(path), common));
  const hookFolders = [`${common}/config`, ...included].flatMap((file) => valuesIn(file, "hookspath"))
    .map((path) => hooksFolder(path, checkout));
  // A worktree that cannot be seen would look abandoned, and be pruned.
  const unseen = subfolders(`${common}/worktrees`)
    .filter((other) => other !== own && !isWithin(peekText(`${other}/gitdir`), checkout));
  return [
    ...[...new Set([common, own]), ...submodulesOf(common)].flatMap(controlFilesIn),
    ...own === common ? [] : [`${own}/gitdir`],
    ...own === realPath(`${checkout}/.git`) ? [] : [`${checkout}/.git`],
    ...included,
    ...hookFolders,
    ...unseen,
  ];
}

/** The control files of a git folder, of its submodules and of its worktrees. */
export function allControlFiles(folder: string): string[] {
  return [
    ...[folder, ...submodulesOf(folder)].flatMap(controlFilesIn),
    ...subfolders(`${folder}/worktrees`).flatMap((worktree) =>
      controlFilesIn(worktree).filter((path) => basename(path) !== "commondir" || peekText(path) !== "../..\n")
    ),
  ];
}

/** The folder that a value of `core.hooksPath` stands for. Husky's hooks, in .husky/_, run the scripts beside it. */
export function hooksFolder(value: string, checkout: string): string {
  return absolute(expandHome(value).replace(/(?<=\.husky)\/_$/, ""), checkout);
}

function controlFilesIn(folder: string): string[] {
  return CONTROL_FILES.map((name) => `${folder}/${name}`);
}

/** A submodule's git folder is under `modules`, at a name that may hold slashes. */
function submodulesOf(folder: string): string[] {
  const below = (parent: string): string[] =>
    subfolders(parent).flatMap((path) => inspect(`${path}/HEAD`) ? [path, ...submodulesOf(path)] : below(path));
  return below(`${folder}/modules`);
}

function subfolders(folder: string): string[] {
  if (!inspect(folder)?.isDirectory) return [];
  return entriesIn(folder).filter(({ isDirectory }) => isDirectory).map(({ name }) => `${folder}/${name}`);
}

/** The values that a config file gives to a name, in any section. */
function valuesIn(file: string, name: string): string[] {
  return peekText(file).split("\n").flatMap((line) => {
    const value = new RegExp(`^${name}\\s*=(.*)`, "i").exec(line.trim())?.[1];
    return value?.trim().replace(/^"|"$/g, "") || [];
  });
}

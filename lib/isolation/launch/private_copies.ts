// An editor or agent outside obeys a folder such as .vscode within seconds, but git inside must be able to change it.
// So on Linux the program gets a copy, whose changes reach the project only if the user agrees.

import { equalBytes } from "../../base/bytes.ts";
import { CordonError, messageOf } from "../../base/errors.ts";
import { ifPresent } from "../../base/files.ts";
import { entriesIn, inspect, isWithinAny, trace } from "../../base/links.ts";
import { dirname } from "../../base/paths.ts";
import { isCopied, outerFirst, type Plan, type Rule } from "../plan/plan.ts";
import { bytesAt } from "../survey/trust.ts";
import { removeTree, RunFolder } from "./run_folder.ts";

/** Git inside ignores this file, and so never tries to remove the folder that holds it. */
export const COPY_NOTE = ".cordon-copy";
const NOTE = "This folder is a private copy. When the run ends, Cordon asks the user whether to apply its changes.\n";
/** A larger file is shown read-only instead, since the copy is made at each start. */
const MAX_COPIED = 4 << 20;

export interface Change {
  /** In the project. */
  readonly path: string;
  /** Where the two versions are kept. One of them may not exist. */
  readonly before: string;
  readonly after: string;
}

/** A run's folder holds the copies twice, each under its own full path: in `before` as made, and in `after` for use. */
export class PrivateCopies implements Disposable {
  /** The project's folders that have a copy. */
  readonly folders: string[] = [];
  readonly #folder: RunFolder;

  private constructor(folder: RunFolder) {
    this.#folder = folder;
  }

  /**
   * Gives the plan with the copies in it, and the folders of earlier changes that no longer fit the project. Git never
   * changes an `ignored` path, so that is shown read-only and not copied.
   */
  static async make(
    plan: Plan,
    ignored: readonly string[],
  ): Promise<{ copies: PrivateCopies; plan: Plan; stale: string[] }> {
    const parent = `${plan.places.state}/copies-1`;
    const copies = new PrivateCopies(await RunFolder.create(parent));
    const rules = plan.rules.flatMap((rule) =>
      isCopied(rule) && Deno.build.os === "linux" ? copies.#copy(rule, plan, ignored) : rule
    );
    const stale: string[] = [];
    // Changes that nobody has answered for carry over, so that the tree inside still agrees with git's HEAD.
    for (using earlier of await RunFolder.abandoned(parent)) {
      if (copies.#resume(changesIn(earlier.path))) removeTree(earlier.path);
      else stale.push(earlier.path);
    }
    return { copies, plan: { ...plan, rules: outerFirst(rules) }, stale };
  }

  /** Where the changes are kept. */
  get path(): string {
    return this.#folder.path;
  }

  /** What the program has changed and the project does not have. Call it only once the sandbox has ended. */
  changes(): Change[] {
    return changesIn(this.path);
  }

  /** Gives the changes that were left out, because the project's file has changed meanwhile. */
  apply(): Change[] {
    const left = this.changes().filter((change) => !applyChange(change, change.path));
    if (left.length === 0) this.discard();
    return left;
  }

  discard(): void {
    removeTree(this.path);
  }

  [Symbol.dispose](): void {
    if (this.changes().length === 0) this.discard();
    this.#folder[Symbol.dispose]();
  }

  #copy(rule: Rule, { rules }: Plan, ignored: readonly string[]): Rule[] {
    const twins = (path: string): string[] => [`${this.path}/before${path}`, `${this.path}/after${path}`];
    const made: Rule[] = [{ ...rule, access: "write", source: twins(rule.path)[1] }];
    const copy = (path: string): void => {
      const found = inspect(path);
      if (!found) return;
      const hasOwnRule = rules.some((other) => other.path === path && other !== rule);
      const isLeft = path !== rule.path && !found.isSymlink &&
        (hasOwnRule || isWithinAny(path, ignored) || !(found.isDirectory || isSmallFile(found)));
      const bytes = found.isFile && !isLeft ? bytesAt(path) : undefined;
      for (const twin of twins(path)) {
        if (found.isSymlink) Deno.symlinkSync(Deno.readLinkSync(path), twin);
        else if (found.isDirectory) Deno.mkdirSync(twin, { recursive: true });
        else Deno.writeFileSync(twin, bytes ?? new Uint8Array(), { mode: found.mode! & 0o777 | 0o400 });
      }
      // What stands in the copy for such a path is only a place to mount on.
      if ((isLeft || (found.isFile && !bytes)) && !hasOwnRule) {
        made.push({
          path,
          kind: found.isDirectory ? "folder" : "file",
          access: "read",
          reason: rule.reason,
          source: path,
        });
      }
      if (found.isDirectory && !isLeft) { for (const { name } of entriesIn(path)) copy(`${path}/${name}`); }
    };
    try {
      for (const { path, access } of rules) {
        if (access === "write" && dirname(path) === rule.path && !inspect(path)) Deno.mkdirSync(path);
      }
      copy(rule.path);
      // A link of this name may have come along, and must not be written through.
      const note = twins(`${rule.path}/${COPY_NOTE}`)[1]!;
      if (!inspect(note)) Deno.writeTextFileSync(note, NOTE);
    } catch (error) {
      this.discard();
      throw new CordonError(`cannot copy ${rule.path} for the sandbox: ${messageOf(error)}`, "Check its permissions.");
    }
    this.folders.push(rule.path);
    return made;
  }

  /** Tells whether all of them could be made again in this copy. */
  #resume(changes: readonly Change[]): boolean {
    return changes.filter((change) =>
      !isWithinAny(change.path, this.folders) || !applyChange(change, `${this.path}/after${change.path}`)
    ).length === 0;
  }
}

/** The files below a folder of a tree that starts at `root`, by their path in that tree. */
export function filesIn(root: string, folder: string, wanted: (path: string) => boolean = () => true): string[] {
  return entriesIn(root + folder).filter(({ name }) => name !== COPY_NOTE && wanted(`${folder}/${name}`))
    .flatMap(({ name, isDirectory }) => isDirectory ? filesIn(root, `${folder}/${name}`, wanted) : `${folder}/${name}`);
}

/** Removals come first, since a file may take the place of a folder. */
function changesIn(folder: string): Change[] {
  const [before, after] = [`${folder}/before`, `${folder}/after`];
  const [had, has] = [new Set(filesIn(before, "")), new Set(filesIn(after, ""))];
  return [...had.difference(has), ...[...has].sort()].map((path) => ({
    path,
    // Not a path that merely leads somewhere, through a link that has taken a folder's place.
    before: had.has(path) ? before + path : `${folder}/none`,
    after: has.has(path) ? after + path : `${folder}/none`,
  })).filter(({ path, before, after }) => !isSame(before, after) && !isSame(after, path));
}

/** Makes `target` the new version if it is still the old one, and tells whether it did. No link is followed. */
export function applyChange({ before, after }: Change, target: string): boolean {
  if (trace(dirname(target)).links.length > 0 || !isSame(before, target)) return false;
  try {
    const found = inspect(after);
    const bytes = found?.isFile ? bytesAt(after) : undefined;
    if (found?.isFile && !bytes) return false;
    if (inspect(target)?.isDirectory) removeEmptyFolders(target);
    else ifPresent(() => Deno.removeSync(target));
    if (found) Deno.mkdirSync(dirname(target), { recursive: true });
    if (found?.isSymlink) Deno.symlinkSync(Deno.readLinkSync(after), target);
    if (bytes) Deno.writeFileSync(target, bytes, { createNew: true, mode: found!.mode! & 0o777 });
    return true;
  } catch {
    return false;
  }
}

/** Throws if there is a file in it. */
function removeEmptyFolders(folder: string): void {
  for (const { name, isDirectory } of entriesIn(folder)) if (isDirectory) removeEmptyFolders(`${folder}/${name}`);
  Deno.removeSync(folder);
}

/** As git sees them: by content, link target and the executable bit. All that is neither file nor link is absent. */
export function isSame(a: string, b: string): boolean {
  const [first, second] = [a, b].map((path) => {
    const found = inspect(path);
    if (found?.isSymlink) return `link ${Deno.readLinkSync(path)}`;
    return found?.isFile ? `file ${found.size} ${found.mode! & 0o100}` : "";
  });
  if (first !== second || !first!.startsWith("file")) return first === second;
  const [one, other] = [bytesAt(a), bytesAt(b)];
  return !!one && !!other && equalBytes(one, other);
}

export function isSmallFile({ isFile, size }: Deno.FileInfo): boolean {
  return isFile && size <= MAX_COPIED;
}

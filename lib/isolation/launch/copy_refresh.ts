// A pull or a checkout outside changes the index that git inside uses too. If a private copy stayed as it was, the
// program's next `commit -a` would undo that change.

import { ignore } from "../../base/errors.ts";
import { peekText } from "../../base/files.ts";
import { inspect } from "../../base/links.ts";
import { dirname } from "../../base/paths.ts";
import { every } from "../../base/time.ts";
import type { Replacement } from "../messages.ts";
import { type Plan, ruleAt } from "../plan/plan.ts";
import { repositoryOf } from "../survey/git.ts";
import { indexedText, trackedAmong } from "../survey/git_queries.ts";
import { bytesAt } from "../survey/trust.ts";
import { applyChange, filesIn, isSame, isSmallFile, type PrivateCopies } from "./private_copies.ts";

const POLL_MS = 250;

/** Brings the tracked files that change outside into the copies, unless the program has changed them too. */
export class CopyRefresh implements Disposable {
  readonly #refreshed = new Set<string>();
  readonly #copies: PrivateCopies;
  readonly #plan: Plan;
  readonly #replace: (replacement: Replacement) => void;
  /** A folder that is replaced outside loses its copy, and the program then sees the real one. */
  readonly #inodes: ReadonlyMap<string, unknown>;
  readonly #timer: Disposable | undefined;

  /** `replace` has the relay write the file. From outside, a link that the program had made could lead anywhere. */
  constructor(copies: PrivateCopies, plan: Plan, replace: (replacement: Replacement) => void) {
    [this.#copies, this.#plan, this.#replace] = [copies, plan, replace];
    this.#inodes = new Map(copies.folders.map((folder) => [folder, inspect(folder)?.ino]));
    if (copies.folders.length === 0) return;
    const indexes = plan.places.writable.flatMap((top) => repositoryOf(top) ?? []).map(({ own }) => `${own}/index`);
    // Another run's folder goes when its changes are applied, which leaves the index as it was.
    const signs = [...indexes, dirname(copies.path)];
    let [seen, isPending] = ["", false];
    this.#timer = every(POLL_MS, () => {
      const stamp = signs.map(inspect).map((found) => `${found?.ino} ${found?.mtime?.getTime()}`).join();
      if (stamp === seen && !isPending) return;
      [seen, isPending] = [stamp, false];
      this.#refresh().then((isAsked) => isPending ||= isAsked, ignore);
    });
  }

  [Symbol.dispose](): void {
    this.#timer?.[Symbol.dispose]();
    this.#outdated();
  }

  /** The files that the copies took over from outside, less any that came too late for a commit inside. */
  async inStep(): Promise<string[]> {
    const paths: string[] = [];
    for (const path of this.#refreshed) {
      const indexed = await indexedText(path, this.#plan.places);
      if (inspect(path)?.isSymlink || (indexed ?? "").replaceAll("\0", "") === peekText(path)) paths.push(path);
    }
    return paths;
  }

  /** Tells whether the relay was asked for anything, which the next call then confirms. */
  async #refresh(): Promise<boolean> {
    const outdated = this.#outdated();
    // Not any file, since one that is new outside may be a token on its way to a hidden name.
    const tracked = await trackedAmong(outdated, this.#plan.places);
    const replacements = outdated.flatMap((path): Replacement | [] => {
      const found = inspect(path);
      const bytes = found && isSmallFile(found) && tracked.includes(path) ? bytesAt(path) : undefined;
      return !found ? { path } : bytes ? { path, content: bytes.toBase64(), mode: found.mode! & 0o777 } : [];
    }).filter(({ path }) => this.#isUntouched(path));
    replacements.forEach(this.#replace);
    return replacements.length > 0;
  }

  /** The files that have changed outside, and not in the copy. Where both agree, that is the new starting point. */
  #outdated(): string[] {
    const store = this.#copies.path;
    const folders = this.#copies.folders.filter((folder) => inspect(folder)?.ino === this.#inodes.get(folder));
    const isCopied = (path: string): boolean => folders.includes(ruleAt(this.#plan.rules, path)!.path);
    const files = folders.flatMap((folder) =>
      ["", `${store}/before`].flatMap((root) => filesIn(root, folder, isCopied))
    );
    return [...new Set(files)].filter((path) => {
      const [before, after] = [`${store}/before${path}`, `${store}/after${path}`];
      if (isSame(path, before)) return false;
      if (!isSame(path, after)) return this.#isUntouched(path);
      if (applyChange({ path, before, after: path }, before)) this.#refreshed.add(path);
      return false;
    });
  }

  #isUntouched(path: string): boolean {
    return isSame(`${this.#copies.path}/before${path}`, `${this.#copies.path}/after${path}`);
  }
}

// The second line of defence for project files: noticing what the sandbox could not prevent.

import { ifPresent, listFolder } from "../../base/files.ts";
import { every } from "../../base/time.ts";
import type { Prepared } from "../backend.ts";
import { inspect, isWithinAny } from "../paths.ts";
import type { Plan, Rule } from "../plan/plan.ts";
import { changedSince } from "../survey/project_files.ts";

const POLL_MS = 250;

/** Calls `lapsed` once for each rule whose file is replaced, since a mount does not survive that. */
export function watchRules(replaceable: Prepared["replaceable"], lapsed: (rule: Rule) => void): Disposable {
  const inodes = new Map(replaceable);
  return every(POLL_MS, () => {
    for (const [rule, inode] of inodes) {
      if (inspect(rule.path)?.ino === inode) continue;
      inodes.delete(rule);
      lapsed(rule);
    }
  });
}

/**
 * An empty file that says when a run began, and is locked while it lasts. It stays if the launcher is killed, which
 * the program can bring about, so that the next run makes the report.
 */
export class RunMarker implements Disposable {
  readonly #plan: Plan;
  readonly #path: string;
  readonly #file: Deno.FsFile;
  readonly #present: readonly string[];

  constructor(plan: Plan) {
    const folder = markerFolder(plan);
    Deno.mkdirSync(folder, { recursive: true, mode: 0o700 });
    this.#plan = plan;
    this.#path = `${folder}/${crypto.randomUUID()}`;
    this.#file = Deno.openSync(this.#path, { write: true, createNew: true });
    this.#file.lockSync(true);
    this.#present = protectedPaths(plan).filter(inspect);
  }

  /** The protected and hook-like files that have appeared, changed or gone since the run began. */
  changes(): string[] {
    return [...changesSince(this.#file, this.#plan), ...this.#present.filter((path) => !inspect(path))];
  }

  [Symbol.dispose](): void {
    ifPresent(() => Deno.removeSync(this.#path));
    this.#file.close();
  }
}

/** What changed since the start of runs that never made their report. They are then forgotten. */
export function unreportedChanges(plan: Plan): string[] {
  const changed = listFolder(markerFolder(plan)).flatMap((name) => {
    const path = `${markerFolder(plan)}/${name}`;
    using marker = ifPresent(() => Deno.openSync(path));
    if (!marker?.tryLockSync(true)) return [];
    ifPresent(() => Deno.removeSync(path));
    return changesSince(marker, plan);
  });
  return [...new Set(changed)];
}

function markerFolder({ places }: Plan): string {
  return `${places.state}/runs`;
}

function changesSince(marker: Deno.FsFile, plan: Plan): string[] {
  return changedSince(marker.statSync().mtime!.getTime(), plan.places.writable, protectedPaths(plan));
}

/** Cordon's own files change in the ordinary way, as do the other worktrees that are kept from being pruned. */
function protectedPaths({ rules, places }: Plan): string[] {
  return rules.filter(({ path, access, mustHold }) =>
    access === "read" && !mustHold && isWithinAny(path, places.writable) && !/\/worktrees\/[^/]+$/.test(path)
  ).map(({ path }) => path);
}

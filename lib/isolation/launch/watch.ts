// The second line of defence for project files: noticing what the sandbox could not prevent.

import { utf8, writeAllSync } from "../../base/bytes.ts";
import { ignore } from "../../base/errors.ts";
import { ifPresent, listFolder } from "../../base/files.ts";
import { dirname } from "../../base/paths.ts";
import { every } from "../../base/time.ts";
import { announceView } from "../../project/sandbox_views.ts";
import { rebuiltFolders } from "../linux/rebuilt.ts";
import type { Prepared } from "../backend.ts";
import { inspect, isWithinAny } from "../../base/links.ts";
import { peekJson } from "../../config/json.ts";
import type { Plan, Rule } from "../plan/plan.ts";
import { type Heads, passedOver } from "../survey/git_fit.ts";
import { changedSince } from "../survey/project_files.ts";
import { unseenChanges } from "../survey/unseen_changes.ts";

const POLL_MS = 250;

/** Calls `lapsed` once for each rule whose file is replaced, since a mount does not survive that. */
export function watchRules(replaceable: Prepared["replaceable"], lapsed: (rule: Rule) => void): Disposable {
  const inodes = new Map(replaceable);
  const check = (): void => {
    for (const [rule, inode] of inodes) {
      if (inspect(rule.path)?.ino === inode) continue;
      inodes.delete(rule);
      lapsed(rule);
    }
  };
  const watching = new DisposableStack();
  watching.use(every(POLL_MS, check));
  watching.defer(check);
  // A secret is in view from the moment that it is replaced, so the kernel is asked to say when.
  const urgent = new Set(
    [...inodes.keys()].filter(({ mustHold, access }) => mustHold && access === "none").map(({ path }) => path),
  );
  const listen = async (): Promise<void> => {
    const folders = [...new Set([...urgent].map(dirname))].filter(inspect);
    if (folders.length === 0) return;
    for await (const { paths } of watching.use(Deno.watchFs(folders, { recursive: false }))) {
      if (paths.some((path) => urgent.has(path))) check();
    }
  };
  // The system may have no watches left, and then the poll must do.
  listen().catch(ignore);
  return watching;
}

/** Keeps other commands from writing a token where the program would see it, until the result is disposed. */
export function announcePlan(plan: Plan): Disposable {
  const isLinux = Deno.build.os === "linux";
  const lasting = plan.rules.filter(({ access, kind }) => !isLinux || access !== "none" || kind === "folder");
  return announceView({
    project: plan.places.project,
    paths: lasting.map(({ path, access, source = path }) => [path, access !== "none" && source === path]),
    frozen: isLinux ? rebuiltFolders(plan) : [],
  });
}

/** The paths that a run changed, and that deserve a look before anything is run outside. */
export interface Report {
  /** Protected and hook-like files that appeared, changed or went. */
  readonly obeyed: readonly string[];
  /** Others that git will not show. */
  readonly unseen: readonly string[];
  /** Tracked files that git may have been unable to bring up to date. */
  readonly stuck: readonly string[];
}

/** A run's plan, before and after it gave way to git. */
export interface Plans {
  readonly strict: Plan;
  readonly fitted: Plan;
}

/**
 * A file that says when a run began and where HEAD was, and is locked while the run lasts. It stays if the launcher is
 * killed, which the program can bring about, so that the next run makes the report.
 */
export class RunMarker implements Disposable {
  readonly #plans: Plans;
  readonly #path: string;
  readonly #file: Deno.FsFile;
  readonly #present: readonly string[];

  constructor(plans: Plans, heads: Heads) {
    const folder = markerFolder(plans.strict);
    Deno.mkdirSync(folder, { recursive: true, mode: 0o700 });
    this.#plans = plans;
    this.#path = `${folder}/${crypto.randomUUID()}`;
    this.#file = Deno.openSync(this.#path, { write: true, createNew: true });
    this.#file.lockSync(true);
    writeAllSync(this.#file, utf8(JSON.stringify({ version: 1, heads })));
    this.#present = protectedPaths(plans.strict).filter(inspect);
  }

  async report(): Promise<Report> {
    const report = await reportSince(this.#path, this.#plans);
    return { ...report, obeyed: [...report.obeyed, ...this.#present.filter((path) => !inspect(path))] };
  }

  [Symbol.dispose](): void {
    ifPresent(() => Deno.removeSync(this.#path));
    this.#file.close();
  }
}

/** What changed since the start of runs that never made their report. They are then forgotten. */
export async function unreportedChanges(plans: Plans): Promise<Report> {
  using locks = new DisposableStack();
  const folder = markerFolder(plans.strict);
  const left = listFolder(folder).map((name) => `${folder}/${name}`)
    .filter((path) => locks.use(ifPresent(() => Deno.openSync(path)))?.tryLockSync(true) && inspect(path));
  const [oldest] = left.toSorted((a, b) => startOf(a) - startOf(b));
  const report = oldest ? await reportSince(oldest, plans) : { obeyed: [], unseen: [], stuck: [] };
  for (const path of left) ifPresent(() => Deno.removeSync(path));
  return report;
}

function markerFolder({ places }: Plan): string {
  return `${places.state}/runs`;
}

function startOf(marker: string): number {
  return inspect(marker)?.mtime?.getTime() ?? 0;
}

async function reportSince(marker: string, { strict, fitted }: Plans): Promise<Report> {
  const [since, { heads = {} }] = [startOf(marker), peekJson(marker)];
  const obeyed = changedSince(since, strict.places.writable, protectedPaths(strict));
  const [unseen, stuck] = await Promise.all([unseenChanges(marker, strict), passedOver(fitted, heads as Heads, since)]);
  return { obeyed, unseen: unseen.filter((path) => !obeyed.includes(path.replace(/\/$/, ""))), stuck };
}

/** Cordon's own files change in the ordinary way, as do the other worktrees that are kept from being pruned. */
function protectedPaths({ rules, places }: Plan): string[] {
  return rules.filter(({ path, access, mustHold }) =>
    access === "read" && !mustHold && isWithinAny(path, places.writable) && !/\/worktrees\/[^/]+$/.test(path)
  ).map(({ path }) => path);
}

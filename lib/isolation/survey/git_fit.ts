// Git replaces a file by removing it, which a mount prevents. So protection has to give way where git works.

import { inspect, isWithin, isWithinAny, trace } from "../../base/links.ts";
import { dirname } from "../../base/paths.ts";
import { repositoryRoot } from "../../project/git_ignore.ts";
import { accessAt, isCopied, outerFirst, type Plan, type Rule } from "../plan/plan.ts";
import { askGit, checkoutOf, filesAmong, trackedAmong } from "./git_queries.ts";
import { PROTECTED_NAMES, WORK_FOLDERS } from "./project_files.ts";

const IGNORED = ["ls-files", "-z", "--others", "--ignored", "--exclude-standard", "--directory"];
const CHANGED = ["log", "-z", "--format=", "--name-only", "--no-renames", "--no-show-signature"];

/** What git says of the protected paths. */
export interface GitFacts {
  readonly tracked: readonly string[];
  /** In the folders that are to be copied. */
  readonly ignored: readonly string[];
}

/** By checkout, the commit that HEAD was at. */
export type Heads = Readonly<Record<string, string>>;

/** Starting git is the slow part, so it is asked at the same time whether it tracks any `more` files. */
export async function gitFacts(plan: Plan, more: readonly string[] = []): Promise<GitFacts> {
  const { files, folders } = yieldingRules(plan);
  const [tracked, ignored] = await Promise.all([
    trackedAmong([...files.map(({ path }) => path), ...more], plan.places),
    filesAmong(folders.map(({ path }) => path), IGNORED, plan.places),
  ]);
  return { tracked, ignored };
}

/** Gives a plan in which git can work. */
export function fitToGit(plan: Plan, { tracked }: GitFacts): Plan {
  const { places } = plan;
  const { files, folders } = yieldingRules(plan);
  const shared = places.writable.flatMap((top) => WORK_FOLDERS.map((name) => `${top}/${name}`))
    .filter((path) => folders.some((folder) => folder.path === dirname(path)) && (inspect(path)?.isDirectory ?? true))
    .filter((path) => !plan.rules.some((rule) => rule.path === path))
    .map((path): Rule => ({ path, source: path, kind: "folder", access: "write", reason: "an agent's worktrees" }));
  const rules = plan.rules.filter((rule) => !(files.includes(rule) && tracked.includes(rule.path)))
    .map((rule) => folders.includes(rule) ? rule : { ...rule, yieldsToGit: false });
  return { ...plan, rules: outerFirst([...rules, ...shared]) };
}

export async function headsOf(plan: Plan): Promise<Heads> {
  const heads = [...new Set(fixedPaths(plan).map(checkoutOf))].map(async (checkout) => {
    const head = await askGit(checkout!, ["rev-parse", "--verify", "--quiet", "HEAD"], plan.places);
    return /^[\da-f]+\n$/.test(head ?? "") ? [[checkout!, head!.trim()]] : [];
  });
  return Object.fromEntries((await Promise.all(heads)).flat());
}

/**
 * The protected files that differ in the commits that HEAD has passed over since a time, when it was at `heads`. If git
 * could not write one, it only complained and went on.
 */
export async function passedOver(plan: Plan, heads: Heads, since: number): Promise<string[]> {
  const [{ places, rules }, fixed] = [plan, fixedPaths(plan)];
  const between = Object.entries(heads).map(([checkout, head]) =>
    filesAmong(fixed.filter((path) => checkoutOf(path) === checkout), [...CHANGED, `${head}...HEAD`], places)
  );
  // HEAD may have gone to another branch and come back. A private copy follows it there, but a mount does not.
  const copied = Deno.build.os === "linux" ? rules.filter(isCopied).map(({ path }) => path) : [];
  const visited = [...CHANGED, "--walk-reflogs", `--since=@${Math.ceil(since / 1000)}`, "HEAD"];
  const elsewhere = filesAmong(fixed.filter((path) => !copied.includes(path)), visited, places);
  return [...new Set((await Promise.all([...between, elsewhere])).flat())];
}

/** What the program will miss because it lies outside its view, each with the remedy. */
export function outOfView({ places: { project, home }, rules }: Plan): string[] {
  const isUnseen = (path: string): boolean => accessAt(rules, path) === "none";
  const links = [".git", ...PROTECTED_NAMES].flatMap((name) => {
    const { path, kind, links } = trace(`${project}/${name}`);
    if (links.length === 0 || kind === "absent" || !isUnseen(path)) return [];
    const key = name === ".git" ? "write" : "read";
    return `${name} is a link to ${path}, which is not in view. If you made it, add that to \`${key}\` under [isolate].`;
  });
  const top = repositoryRoot(project);
  const isAbove = top !== undefined && top !== project && !isWithin(home, top) && isUnseen(`${top}/.git`);
  const fix = "Add it to `write` under [isolate], or use --workspace.";
  return [...links, ...isAbove ? [`git will not work inside, since the checkout ${top} is not in view. ${fix}`] : []];
}

function yieldingRules(plan: Plan): { files: Rule[]; folders: Rule[] } {
  const yielding = plan.rules.filter(({ path, yieldsToGit }) => yieldsToGit && isInCheckout(path, plan));
  return { files: yielding.filter(({ kind }) => kind === "file"), folders: yielding.filter(isCopied) };
}

/** Where git inside cannot change the project's own files. */
function fixedPaths(plan: Plan): string[] {
  return plan.rules.filter(({ access, kind }) => access !== "write" && (kind !== "absent" || Deno.build.os !== "linux"))
    .map(({ path }) => path).filter((path) => isInCheckout(path, plan));
}

function isInCheckout(path: string, { places }: Plan): boolean {
  const checkout = isWithinAny(path, places.writable) ? checkoutOf(path) : undefined;
  return checkout !== undefined && isWithinAny(checkout, places.writable);
}

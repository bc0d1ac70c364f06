// Git replaces a file by removing it, which a mount prevents. So protection has to give way where git works.

import { inspect, isWithin, isWithinAny, trace } from "../../base/links.ts";
import { dirname } from "../../base/paths.ts";
import { repositoryRoot } from "../../project/git_ignore.ts";
import { accessAt, isCopied, outerFirst, type Plan, type Rule } from "../plan/plan.ts";
import { askGit, checkoutOf, filesAmong, trackedAmong } from "./git_queries.ts";
import { PROTECTED_NAMES, WORK_FOLDERS } from "./project_files.ts";

const IGNORED = ["ls-files", "-z", "--others", "--ignored", "--exclude-standard", "--directory"];
const CHANGED = ["log", "-z", "--format=", "--name-only", "--no-renames", "--no-show-signature"];

/** Gives a plan in which git can work, and the ignored paths in the folders that are to be copied. */
export async function fitToGit(plan: Plan): Promise<{ plan: Plan; ignored: string[] }> {
  const { places } = plan;
  const yielding = plan.rules.filter(({ path, yieldsToGit }) => yieldsToGit && isInCheckout(path, plan));
  const [files, folders] = [yielding.filter(({ kind }) => kind === "file"), yielding.filter(isCopied)];
  const [tracked, ignored] = await Promise.all([
    trackedAmong(files.map(({ path }) => path), places),
    filesAmong(folders.map(({ path }) => path), IGNORED, places),
  ]);
  const shared = places.writable.flatMap((top) => WORK_FOLDERS.map((name) => `${top}/${name}`))
    .filter((path) => folders.some((folder) => folder.path === dirname(path)) && (inspect(path)?.isDirectory ?? true))
    .filter((path) => !plan.rules.some((rule) => rule.path === path))
    .map((path): Rule => ({ path, source: path, kind: "folder", access: "write", reason: "an agent's worktrees" }));
  const rules = plan.rules.filter((rule) => !(files.includes(rule) && tracked.includes(rule.path)))
    .map((rule) => folders.includes(rule) ? rule : { ...rule, yieldsToGit: false });
  return { plan: { ...plan, rules: outerFirst([...rules, ...shared]) }, ignored };
}

/**
 * Call it before the program starts. It gives a function for afterwards, which names the protected files that differ
 * in the commits that HEAD has passed over. If git could not write one, it only complained and went on.
 */
export async function watchHeads(plan: Plan): Promise<() => Promise<string[]>> {
  const { places, rules } = plan;
  const fixed = rules.filter(({ access, kind }) =>
    access !== "write" && (kind !== "absent" || Deno.build.os !== "linux")
  )
    .map(({ path }) => path).filter((path) => isInCheckout(path, plan));
  const heads = await Promise.all(
    [...Map.groupBy(fixed, checkoutOf)].map(async ([checkout, paths]) => {
      const head = await askGit(checkout!, ["rev-parse", "--verify", "--quiet", "HEAD"], places);
      return /^[\da-f]+\n$/.test(head ?? "") ? { paths, commits: `${head!.trim()}...HEAD` } : [];
    }),
  );
  return async () => {
    const lists = heads.flat().map(({ paths, commits }) => filesAmong(paths, [...CHANGED, commits], places));
    return [...new Set((await Promise.all(lists)).flat())];
  };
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

function isInCheckout(path: string, { places }: Plan): boolean {
  const checkout = isWithinAny(path, places.writable) ? checkoutOf(path) : undefined;
  return checkout !== undefined && isWithinAny(checkout, places.writable);
}

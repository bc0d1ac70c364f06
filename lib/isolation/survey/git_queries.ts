// Questions to git, outside the sandbox, about a checkout that the program can write. It may have planted settings
// there, so these are commands that run no hook or filter, with every other way to start a program turned off.

import { fromUtf8 } from "../../base/bytes.ts";
import { isWithinAny } from "../../base/links.ts";
import { dirname } from "../../base/paths.ts";
import { type Environment, type Output, run } from "../../base/subprocess.ts";
import { repositoryRoot } from "../../project/git_ignore.ts";
import { trustedPath } from "./hazards.ts";
import type { Places } from "./places.ts";

const LOCATIONS = /^(?:HOME|XDG_CONFIG_HOME|GIT_CONFIG_(?:GLOBAL|SYSTEM|NOSYSTEM))$/;
const INERT = {
  // A partial clone would fetch a missing object, with a command from its config.
  GIT_ALLOW_PROTOCOL: "none",
  // A setting could have the trace appended to any file.
  ...{ GIT_TRACE2: "0", GIT_TRACE2_EVENT: "0", GIT_TRACE2_PERF: "0" },
};

/** All that git needs to find the user's settings. No secret is handed on. */
export function gitEnvironment(places: Places): Environment {
  const locations = Object.entries(Deno.env.toObject()).filter(([name]) => LOCATIONS.test(name));
  return { ...Object.fromEntries(locations), ...INERT, PATH: trustedPath(places) };
}

/** Undefined if git is missing or does not end. */
export function runGit(args: readonly string[], cwd: string, places: Places): Promise<Output | undefined> {
  const env = { ...gitEnvironment(places), GIT_LITERAL_PATHSPECS: "1" };
  return run(["git", "-c", "core.fsmonitor=", ...args], { env, cwd, timeoutMs: 10_000, maxOutput: 1 << 28 })
    .catch(() => undefined);
}

/** What a command prints of a checkout; undefined if it fails. */
export async function askGit(checkout: string, args: readonly string[], places: Places): Promise<string | undefined> {
  const output = await runGit([`--git-dir=${checkout}/.git`, `--work-tree=${checkout}`, ...args], checkout, places);
  return output?.code === 0 ? fromUtf8(output.stdout) : undefined;
}

/** The checkout that a path belongs to. One inside git's own folder belongs to none. */
export function checkoutOf(path: string): string | undefined {
  return /\/\.git(?:\/|$)/.test(path) ? undefined : repositoryRoot(dirname(path));
}

/** The files that git tracks at or below these paths, where the program can write. */
export function trackedAmong(paths: readonly string[], places: Places): Promise<string[]> {
  return filesAmong(paths, ["ls-files", "-z"], places);
}

/** The same for any command that lists files, each with a NUL after it. */
export async function filesAmong(
  paths: readonly string[],
  command: readonly string[],
  places: Places,
): Promise<string[]> {
  const groups = Map.groupBy(paths.filter((path) => isWithinAny(path, places.writable)), checkoutOf);
  const lists = [...groups].map(async ([checkout, paths]) => {
    const names = checkout && await askGit(checkout, [...command, "--", ...paths], places);
    return names?.split("\0").filter(Boolean).map((name) => `${checkout}/${name.replace(/\/$/, "")}`) ?? [];
  });
  return (await Promise.all(lists)).flat();
}

/** A tracked file's text as the index has it. */
export function indexedText(path: string, places: Places): Promise<string | undefined> {
  const checkout = checkoutOf(path)!;
  return askGit(checkout, ["cat-file", "blob", `:0:${path.slice(checkout.length + 1)}`], places);
}

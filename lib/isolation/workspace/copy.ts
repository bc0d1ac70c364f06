// `[isolate] copy`: the ignored paths that a new workspace starts with.

import { CordonError } from "../../base/errors.ts";
import { ifPresent } from "../../base/files.ts";
import { dirname } from "../../base/paths.ts";
import { expectSuccess, run } from "../../base/subprocess.ts";
import { inspect, isWithin, trace } from "../../base/links.ts";
import { type Rule, ruleAt } from "../plan/plan.ts";
import type { Checkout } from "./checkout.ts";

/** Links are copied as links. Both versions share blocks with the original where the file system can. */
const COPY = Deno.build.os === "darwin" ? 'cp -cRPp "$1" "$2" || { rm -rf "$2"; cp -RPp "$1" "$2"; }' : 'cp -RPp "$@"';
const FIX = "Take it out of isolate.copy.";

/** Gives those of the paths that exist. Throws if one may not be copied. */
export async function checkCopies({ path: top, git }: Checkout, paths: readonly string[]): Promise<string[]> {
  const present: string[] = [];
  for (const path of paths) {
    if (path === top || !isWithin(path, top)) throw new CordonError(`${path} is not a path inside ${top}`, FIX);
    const [link] = trace(dirname(path)).links;
    if (link) throw new CordonError(`${path} goes through the link ${link.path}`, FIX);
    if (!inspect(path)) continue;
    if (await git.find("check-ignore", "--", path) === undefined) {
      throw new CordonError(`git does not ignore ${path}, so a copy would come back as the workspace's work`, FIX);
    }
    present.push(path);
  }
  return present.filter((path) => !present.some((other) => other !== path && isWithin(path, other)));
}

/** Copies what `run --isolate` would show of each path. Its `rules` say what it would hide or put dummies in. */
export async function copyInto(
  clone: string,
  { checkout, paths, rules }: { checkout: Checkout; paths: readonly string[]; rules: readonly Rule[] },
): Promise<void> {
  const inClone = (path: string): string => clone + path.slice(checkout.path.length);
  for (const path of new Set(paths)) {
    const over = ruleAt(rules, path);
    if (over?.access === "none" && over.path !== path) continue;
    const copy = inClone(path);
    // The commit may have a link or a file where the user's folder has none.
    if (trace(copy).links.length > 0 || inspect(copy)) throw new CordonError(`${path} is in the commit too`, FIX);
    Deno.mkdirSync(dirname(copy), { recursive: true });
    const options = { env: { PATH: checkout.searchPath }, timeoutMs: 3_600_000 };
    expectSuccess(await run(["/bin/sh", "-c", COPY, "sh", path, copy], options), `copying ${path}`, FIX);
    for (const hidden of rules.filter((rule) => rule.access === "none" && isWithin(rule.path, path))) {
      const target = inClone(hidden.path);
      if (trace(target).links.length > 0) continue;
      ifPresent(() => Deno.removeSync(target, { recursive: true }));
      if (hidden.standIn && inspect(dirname(target))) Deno.writeTextFileSync(target, hidden.standIn);
    }
    // The rule that ignores it may be one that is not committed.
    const pattern = path.slice(checkout.path.length).replace(/[\\*?[ ]/g, "\\$&").replaceAll("\n", "?");
    Deno.writeTextFileSync(`${clone}/.git/info/exclude`, `${pattern}\n`, { append: true });
  }
}

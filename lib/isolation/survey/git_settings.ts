// The user's git settings, as git itself reads them.

import { fromUtf8 } from "../../base/bytes.ts";
import { ignore } from "../../base/errors.ts";
import { isWithinAny } from "../../base/links.ts";
import { type Environment, run } from "../../base/subprocess.ts";
import { trustedPath } from "./hazards.ts";
import type { Places } from "./places.ts";
import { trustedTarget, untrustedFolders } from "./trust.ts";

const LIST = ["git", "config", "--list", "--includes", "--show-scope", "--show-origin", "--null"];
const ENTRY = /(\w+)\0([^\0]*)\0([^\n\0]*)(?:\n([^\0]*))?\0/g;

export const INCLUDE = /^include(?:if\..*)?\.path$/s;

export interface GitSetting {
  /** In lower case, but for a subsection. */
  readonly key: string;
  readonly value: string;
  readonly file: string;
  /** False if an isolated program could have written the file. Cordon must not open a path that such a setting names. */
  readonly trusted: boolean;
}

/**
 * The system's and the user's settings for the project, in the order in which git reads them. A file is left out if an
 * isolated program could have chosen it, with a link or with an include.
 */
export async function usersGitSettings(places: Places, env: Environment): Promise<GitSetting[]> {
  const output = await run(LIST, { env: { ...env, PATH: trustedPath(places) }, cwd: places.project, timeoutMs: 3000 })
    .catch(ignore);
  const untrusted = untrustedFolders(places);
  const trustIn = new Map<string, boolean | "chosen">();
  const settings: GitSetting[] = [];
  let followsUntrustedInclude = false;
  for (const [, scope, origin, key, value = "true"] of output ? fromUtf8(output.stdout).matchAll(ENTRY) : []) {
    if (scope === "local" || scope === "worktree" || !origin!.startsWith("file:")) continue;
    const file = origin!.replace(/^file:(\/)?/, (_, root) => root ?? `${places.project}/`);
    if (!trustIn.has(file)) {
      const target = followsUntrustedInclude ? undefined : trustedTarget(file, untrusted);
      trustIn.set(file, target === undefined ? "chosen" : !isWithinAny(target, untrusted));
    }
    const trusted = trustIn.get(file)!;
    if (trusted !== "chosen") settings.push({ key: key!, value, file, trusted });
    followsUntrustedInclude = trusted !== true && INCLUDE.test(key!);
  }
  return settings;
}

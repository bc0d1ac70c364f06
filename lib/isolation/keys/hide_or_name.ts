// Whether a file with a key in it can be hidden, and what the user is told of it.

import { inspect, isWithinAny } from "../../base/links.ts";
import { printable } from "../../base/log.ts";
import { dirname } from "../../base/paths.ts";
import type { FoundKey } from "../../import/masks.ts";
import { rebuiltFolders } from "../linux/rebuilt.ts";
import type { Hidden } from "../plan/hidden.ts";
import { accessAt, type Plan, type Rule } from "../plan/plan.ts";
import { indexedText } from "../survey/git_queries.ts";
import type { Places } from "../survey/places.ts";

/** In a committed file, a shorter value that only looks like a key is taken for one that tests use. */
const MIN_COMMITTED_KEY = 16;
const MAX_LINES_NAMED = 5;

/** Something that the user should know of a file with a key in it. */
export interface KeyNotice {
  readonly path: string;
  /** Whether the program can read the key. */
  readonly inView: boolean;
  readonly message: string;
  readonly fix: string;
}

/** A file in view with keys in it. `whole` marks one that is nothing but a secret or a way to one. */
export interface Found extends Hidden {
  readonly text: string;
  readonly keys: readonly FoundKey[];
  readonly whole?: boolean;
}

export async function hideOrName(
  found: readonly Found[],
  tracked: readonly string[],
  places: Places,
): Promise<{ hidden: Hidden[]; notices: KeyNotice[] }> {
  const [hidden, notices]: [Hidden[], KeyNotice[]] = [[], []];
  for (const file of found) {
    const { text: _, keys, whole, ...rule } = file;
    const { path, mustHold } = rule;
    const [what, isTracked] = [describe(file), tracked.includes(path)];
    const notice = (inView: boolean, message: string, fix: string): number =>
      notices.push({ path, inView, message, fix });

    if (isTracked && await isCommitted(file, places)) {
      const matters = keys.some(({ start, end, guarded }) => end - start >= (guarded ? 1 : MIN_COMMITTED_KEY));
      const fix = "Run `git rm --cached` on the file, and replace any key in it, which the history keeps.";
      if (matters) notice(true, `the program can read ${what}, as git tracks that file`, fix);
    } else if (Deno.build.os === "darwin" && !whole && (!mustHold || path.includes("/.git/"))) {
      // Seatbelt can only deny a file, and the program may need the rest of it.
      notice(true, `the program can read ${what}`, "Take it out, or add the file to `hide` under [isolate].");
    } else {
      hidden.push(rule);
      if (isTracked) {
        const fix = "Git inside cannot update the file, and could commit its stand-in. Run `git rm --cached` on it.";
        notice(false, `${what} is hidden in a tracked file`, fix);
      } else if (!whole && isWithinAny(path, places.writable)) {
        const fix = mustHold
          ? "Take it out of the file."
          : "If the program needs it, add a route, as `cordon import` does, or name the file in `read` under [isolate].";
        notice(false, `the program gets a read-only copy with a dummy for ${what}`, fix);
      }
    }
  }
  return { hidden, notices };
}

/** The hidden files that are a secret and nothing else. */
export function keyFiles({ rules }: Plan): Rule[] {
  return rules.filter(({ access, kind, mustHold, standIn, reason }) =>
    access === "none" && kind === "file" && mustHold && !standIn && reason !== "private to root"
  );
}

/** On Linux a mount goes with the file that it covers, and no rule can be made for a name in a folder that is shared. */
export function replaceableKeys(plan: Plan): KeyNotice[] {
  const inView = Deno.build.os === "linux" ? keyFiles(plan) : [];
  const safe = inView.length > 0 ? rebuiltFolders(plan) : [];
  return inView.filter(({ path }) => !safe.includes(dirname(path)) && accessAt(plan.rules, dirname(path)) !== "none")
    .map(({ path, reason }) => ({
      path,
      inView: false,
      message:
        `${printable(path)} (${reason}) is hidden, but if you replace it during a run, as an editor does on saving, ` +
        "the program can read it until Cordon has ended the run",
      fix: "Move it out of the program's view, or into a folder that holds only keys.",
    }));
}

/**
 * Whether git holds the file's keys anyway, so that hiding it would only make git report a change. Being tracked is not
 * enough: the program can add any name to the index.
 */
async function isCommitted({ path, text, keys }: Found, places: Places): Promise<boolean> {
  const indexed = await indexedText(path, places);
  // An empty text may be that of a file too large to read.
  return indexed !== undefined && (text !== "" || inspect(path)?.size === 0) &&
    keys.every(({ start, end }) => indexed.includes(text.slice(start, end)));
}

function describe({ path, reason, mustHold, whole, text, keys }: Found): string {
  if (whole) return `${printable(path)} (${reason})`;
  const lines = new Set(keys.slice(0, MAX_LINES_NAMED).map(({ start }) => text.slice(0, start).split("\n").length));
  const more = keys.length > MAX_LINES_NAMED ? ` and ${keys.length - MAX_LINES_NAMED} more` : "";
  const key = mustHold ? "a key that Cordon guards" : "what looks like a key";
  return `${key} in ${printable(path)} (line ${[...lines].join(", ")}${more})`;
}

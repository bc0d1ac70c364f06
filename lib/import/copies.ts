// Other places that hold an imported secret, where an agent could still read it.

import { fromUtf8, utf8 } from "../base/bytes.ts";
import { ignore } from "../base/errors.ts";
import { run } from "../base/subprocess.ts";
import { repositoryRoot } from "../project/git_ignore.ts";
import type { Found } from "./findings.ts";
import { MIN_DISTINCTIVE } from "./secret_looks.ts";

/** The numbers of the lines of a text that hold a secret, such as in a comment or a longer value. */
export function linesHolding(text: string, found: Found): number[] {
  const forms = formsOf(found);
  return text.split(/\r\n?|\n/).flatMap((line, index) => forms.some((form) => line.includes(form)) ? index + 1 : []);
}

/** The files that git tracks around a folder and that hold a secret, each by its whole path. */
export async function trackedCopies(folder: string, found: Found): Promise<string[]> {
  const [root, forms] = [repositoryRoot(folder), formsOf(found)];
  if (!root || forms.length === 0) return [];
  // The secret goes on stdin, and git gets only the variables that it needs.
  const argv = ["git", "-c", "core.fsmonitor=", "grep", "-l", "-z", "--no-color", "-F", "-f", "-"];
  const { PATH = "", HOME = "" } = Deno.env.toObject();
  const output = await run(argv, { env: { PATH, HOME }, cwd: root, input: utf8(forms.join("\n")) }).catch(ignore);
  return output?.code === 0 ? fromUtf8(output.stdout).split("\0").slice(0, -1).map((path) => `${root}/${path}`) : [];
}

/** As it is stored, and as the file has it. They differ for a database's URL and for a pair of AWS keys. */
function formsOf({ secret, holders }: Found): string[] {
  return [secret, holders[0]!.value].filter((form) => form.length >= MIN_DISTINCTIVE && !/[\r\n]/.test(form));
}

import { fromUtf8, utf8 } from "../../base/bytes.ts";
import { ignore } from "../../base/errors.ts";
import { run } from "../../base/subprocess.ts";
import { repositoryRoot } from "../git_ignore.ts";

/** A shorter password, such as `postgres`, is a word that any file may hold. */
const MIN_LENGTH = 12;

/** The files that git tracks around a folder and that hold a secret, each by its whole path. */
export async function trackedCopies(folder: string, secret: string): Promise<string[]> {
  const root = repositoryRoot(folder);
  if (!root || secret.length < MIN_LENGTH || /[\r\n]/.test(secret)) return [];
  // The secret goes on stdin, and git gets only the variables that it needs.
  const argv = ["git", "-c", "core.fsmonitor=", "grep", "-l", "-z", "--no-color", "-F", "-f", "-"];
  const { PATH = "", HOME = "" } = Deno.env.toObject();
  const output = await run(argv, { env: { PATH, HOME }, cwd: root, input: utf8(secret) }).catch(ignore);
  return output?.code === 0 ? fromUtf8(output.stdout).split("\0").slice(0, -1).map((path) => `${root}/${path}`) : [];
}

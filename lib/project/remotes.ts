import { fromUtf8 } from "../base/bytes.ts";
import { ignore } from "../base/errors.ts";
import { run } from "../base/subprocess.ts";

/** A git remote, less any credential in its URL. */
export interface Remote {
  readonly host: string;
  /** Such as `acme/app`. */
  readonly repository: string;
  /** Whether git reaches it over HTTP, and so through the proxy. */
  readonly http: boolean;
  readonly defaultBranch?: string;
}

/** The remotes of the repository around a folder, `origin` first. None if there is no repository, or no git. */
export async function remotesOf(folder: string): Promise<Remote[]> {
  const { PATH = "", HOME = "" } = Deno.env.toObject();
  const git = async (...args: string[]): Promise<string> => {
    const output = await run(["git", ...args], { env: { PATH, HOME }, cwd: folder }).catch(ignore);
    return output ? fromUtf8(output.stdout) : "";
  };
  const [urls, heads] = await Promise.all([
    git("remote", "--verbose"),
    git("for-each-ref", "--format=%(symref)", "refs/remotes/*/HEAD"),
  ]);
  return [...urls.matchAll(/^(\S+)\t(\S+) \(fetch\)/gm)]
    .sort((a, b) => Number(b[1] === "origin") - Number(a[1] === "origin"))
    .flatMap(([, name, url]) => {
      const start = `refs/remotes/${name}/`;
      const defaultBranch = heads.split("\n").find((ref) => ref.startsWith(start))?.slice(start.length);
      const remote = parseRemote(url!);
      return remote ? { ...remote, defaultBranch } : [];
    });
}

/** Reads a URL, or SSH's `git@host:path`. */
export function parseRemote(text: string): Remote | undefined {
  const url = URL.parse(text.includes("://") ? text : text.replace(/^([^/:]+):\/?/, "ssh://$1/"));
  if (!url?.hostname) return undefined;
  const repository = url.pathname.replace(/^\/|(?:\.git)?\/?$/g, "");
  return { host: url.hostname.toLowerCase(), repository, http: url.protocol.startsWith("http") };
}

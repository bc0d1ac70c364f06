// Git outside the sandbox. It runs in the project and in Cordon's mirror of it, never in a clone that has been used.

import { fromUtf8 } from "../../base/bytes.ts";
import { CordonError } from "../../base/errors.ts";
import { printable } from "../../base/log.ts";
import { type Environment, type Output, run, type RunOptions } from "../../base/subprocess.ts";

/** Cordon's calls set off none of the user's hooks, and leave no process behind. */
const SETTINGS = ["core.hooksPath=/dev/null", "core.fsmonitor=", "gc.auto=0"];
const QUIET_FETCH = ["--quiet", "--no-tags", "--no-write-fetch-head", "--no-auto-gc", "--no-recurse-submodules"];

export type GitOptions = Partial<Pick<RunOptions, "input" | "timeoutMs" | "signal" | "env">>;

export class Git {
  readonly #program: string;
  readonly #env: Environment;
  readonly #cwd: string;

  constructor(program: string, env: Environment, cwd: string = "/") {
    [this.#program, this.#env, this.#cwd] = [program, env, cwd];
  }

  /** Git for one repository. It is named outright, so git never searches for another. */
  at(gitFolder: string, checkout?: string): Git {
    const env = { ...this.#env, GIT_DIR: gitFolder, ...checkout && { GIT_WORK_TREE: checkout } };
    return new Git(this.#program, env, checkout);
  }

  /** The same git, which can read another repository's objects too. */
  borrowingFrom(gitFolder: string): Git {
    return new Git(this.#program, { ...this.#env, ...borrowing(gitFolder) }, this.#cwd);
  }

  run(args: readonly string[], { env, ...options }: GitOptions = {}): Promise<Output> {
    return run([this.#program, ...SETTINGS.flatMap((setting) => ["-c", setting]), ...args], {
      env: { ...this.#env, GIT_OPTIONAL_LOCKS: "0", ...env },
      cwd: this.#cwd,
      timeoutMs: 3_600_000,
      maxOutput: 64 << 20,
      ...options,
    });
  }

  /** What a command prints, less the last line end. Throws if it fails. */
  async text(args: readonly string[], options?: GitOptions): Promise<string> {
    const { code, stdout, stderr } = await this.run(args, options);
    if (code === 0) return fromUtf8(stdout).replace(/\n$/, "");
    throw new CordonError(`git ${args.find((arg) => /^[a-z][a-z-]+$/.test(arg))} failed: ${complaintIn(stderr)}`);
  }

  /** What a query prints, or undefined if it finds nothing. */
  async find(...args: string[]): Promise<string | undefined> {
    const { code, stdout } = await this.run(args);
    return code === 0 ? fromUtf8(stdout).replace(/\n$/, "") : undefined;
  }

  /** The records of an output, which end in NUL if the command has `-z`. */
  async list(...args: string[]): Promise<string[]> {
    return (await this.text(args)).split(args.includes("-z") ? "\0" : "\n").filter(Boolean);
  }

  /** Whether `holders`, which are arguments of `rev-list`, lead to all of these commits. */
  async hasAll(commits: readonly string[], holders: readonly string[]): Promise<boolean> {
    if (commits.every((commit) => holders.includes(commit))) return true;
    return await this.text(["rev-list", "-1", ...commits, "--not", ...holders, "--"]) === "";
  }

  /** Fetches what is named, and changes nothing else. */
  async fetch(...args: string[]): Promise<void> {
    await this.text(["-c", "fetch.unpackLimit=1", "-c", "fetch.writeCommitGraph=0", "fetch", ...QUIET_FETCH, ...args]);
  }
}

/** The variable that lets git read another repository's objects. The path is quoted, since it may hold a colon. */
export function borrowing(gitFolder: string): Environment {
  return { GIT_ALTERNATE_OBJECT_DIRECTORIES: `"${gitFolder.replace(/["\\]/g, "\\$&")}/objects"` };
}

/** The end of git's stderr as one short line. It may quote what a workspace holds. */
export function complaintIn(stderr: string): string {
  const lines = stderr.trim().split("\n");
  const errors = lines.filter((line) => /^(?:error|fatal):/.test(line));
  return printable((errors.length > 0 ? errors : lines).slice(-3).join("; ").slice(-500)) || "it gave no reason";
}

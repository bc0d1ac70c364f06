// Reading a clone's work. It comes over a pipe from a sandbox, so nothing that the program wrote is opened outside, and
// it goes no further than the mirror until git has checked it.

import { concat, EMPTY, fromUtf8 } from "../../base/bytes.ts";
import { CordonError, ignore } from "../../base/errors.ts";
import { listFolder } from "../../base/files.ts";
import { printable } from "../../base/log.ts";
import type { Program } from "../launch/program.ts";
import { Sandbox } from "../launch/sandbox.ts";
import type { Plan } from "../plan/plan.ts";
import { borrowing, complaintIn, type Git, type GitOptions } from "./git.ts";
import { SNAPSHOT } from "./scripts.ts";
import { Watchdog } from "./watchdog.ts";
import type { Workspace } from "./workspace.ts";

const MAX_HEADER_BYTES = 32 << 10;
const MAX_PACK_BYTES = 1 << 30;
/** A few bytes of a pack can stand for gigabytes. With this threshold git never streams, so the limit covers all. */
const CHECK = [
  ..."-c core.bigFileThreshold=1000g index-pack --strict --stdin --threads=2".split(" "),
  `--max-input-size=${MAX_PACK_BYTES}`,
];
const CHECK_LIMITS = { GIT_ALLOC_LIMIT: "512m" };

const STEPS = ["rebase", "merge", "cherry-pick", "revert", "bisect"];
const LEFT: Readonly<Record<string, (name: string) => string>> = {
  stash: () => "a stash",
  lfs: () => "Git LFS files",
  unreadable: () => "files that git cannot add",
  broken: () => "branches that git cannot read",
  ref: (name) => `commits on ${name.replace(/^refs\/heads\//, "")}`,
  marked: (name) => `changes to ${name}, which git was told to pass over`,
  worktree: (name) => `changes in the worktree ${name}`,
  repository: (name) => `work in the nested repository ${name}`,
};

/** What the script says of the clone. A program that lies here can only withhold its own work. */
export interface Header {
  readonly head: string;
  /** The branch that HEAD is on, or empty. */
  readonly headName: string;
  /** A commit on top of `head`, whose tree is the clone's files. */
  readonly files: string;
  /** The git command that is half done, in which case `files` has nothing that is not committed. */
  readonly step: string | undefined;
  /** The work that a branch does not carry, in words. */
  readonly left: readonly string[];
}

export interface Snapshot extends Omit<Header, "files"> {
  readonly tree: string;
}

/** The sandbox of a run, in which to take a snapshot. */
export interface Setting {
  readonly plan: Plan;
  /** It is called while the sandbox starts. */
  readonly program: (argv: readonly string[]) => Program;
  readonly signal?: AbortSignal;
}

/** Leaves the snapshot's objects in the mirror. Hold the mirror's lock. */
export async function takeSnapshot(workspace: Workspace, { plan, program, signal }: Setting): Promise<Snapshot> {
  const { mirror } = workspace;
  const places = { ...plan.places, clone: undefined };
  await using sandbox = await Sandbox.open({ ...plan, places, captured: true });
  using watch = new Watchdog(signal);
  watch.signal.addEventListener("abort", () => sandbox.kill());
  try {
    const argv = ["/bin/sh", "-c", SNAPSHOT, "sh", mirror, ...Object.values(borrowing(mirror))];
    await sandbox.run(program(argv));
    const said = lastWords(watch.over(sandbox.output.stderr));
    const complaint = (): Promise<string> => (sandbox.kill(), said);
    const { text, rest } = await splitHeader(watch.over(sandbox.output.stdout));
    const header = parseHeader(text);
    if (!header) throw new CordonError(`git failed in the workspace: ${complaintIn(await complaint())}`);
    const options = { signal: watch.signal, env: CHECK_LIMITS };
    const { code, stderr } = await workspace.mirrorGit.run(CHECK, { input: rest, ...options });
    if (code === 0) return await resolve(header, workspace.mirrorGit, options);
    const cause = /early EOF/.test(stderr) ? await complaint() : stderr;
    throw new CordonError(`git did not accept its objects: ${complaintIn(cause)}`);
  } catch (error) {
    const packs = `${mirror}/objects/pack`;
    for (const name of listFolder(packs)) if (name.startsWith("tmp_")) Deno.removeSync(`${packs}/${name}`);
    throw watch.signal.reason ?? error;
  }
}

async function resolve({ files, ...header }: Header, git: Git, options: GitOptions): Promise<Snapshot> {
  const [ids, isListed] = await Promise.all([
    git.text(["rev-parse", `${header.head}^{commit}`, `${files}^{tree}`], options),
    // A few small trees that name each other can stand for billions of files. Listing them is bounded; a diff is not.
    git.text(["ls-tree", "-r", "-t", files], options).then(() => true, () => false),
  ]);
  if (!isListed) throw new CordonError("it has too many files");
  const [head = "", tree = ""] = ids.split("\n");
  return { ...header, head, tree };
}

/** Undefined unless it names two objects. Whatever else it holds is dropped or made safe to print. */
export function parseHeader(text: string): Header | undefined {
  const lines = text.split("\n");
  const all = (key: string): string[] =>
    lines.filter((line) => line.startsWith(`${key} `)).map((line) => line.slice(key.length + 1));
  const [[head = ""], [files = ""], [headName = ""], [step]] = [all("head"), all("files"), all("name"), all("step")];
  if (![head, files].every((id) => /^(?:[\da-f]{40}|[\da-f]{64})$/.test(id))) return undefined;
  const left = all("left").slice(0, 20).flatMap((line) => {
    const [kind = "", ...name] = line.split(" ");
    return Object.hasOwn(LEFT, kind) ? LEFT[kind]!(printable(name.join(" ").slice(0, 200))) : [];
  });
  return { head, headName, files, step: STEPS.find((known) => known === step), left };
}

/** The text before the first empty line, and the bytes after it. The text is empty if no such line comes soon. */
async function splitHeader(
  stream: ReadableStream<Uint8Array>,
): Promise<{ text: string; rest: ReadableStream<Uint8Array> }> {
  const reader = stream.getReader();
  let [start, end]: [Uint8Array, number] = [EMPTY, -1];
  while (end < 0 && start.length <= MAX_HEADER_BYTES) {
    const { value } = await reader.read();
    if (!value) break;
    start = concat([start, value]);
    end = start.findIndex((byte, at) => byte === 0x0a && start[at + 1] === 0x0a);
  }
  const rest = new ReadableStream<Uint8Array>({
    start: (output) => output.enqueue(start.subarray(end + 2)),
    async pull(output) {
      const { value } = await reader.read();
      value ? output.enqueue(value) : output.close();
    },
    cancel: () => reader.cancel(),
  });
  return { text: end < 0 ? "" : fromUtf8(start.subarray(0, end)), rest };
}

/** Reads a stream to its end, and keeps only the last of it. */
async function lastWords(stream: ReadableStream<Uint8Array>): Promise<string> {
  let text = "";
  await stream.pipeTo(new WritableStream({ write: (bytes) => void (text = (text + fromUtf8(bytes)).slice(-2000)) }))
    .catch(ignore);
  return text;
}

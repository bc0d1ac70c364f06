// Making a workspace. It is put together in a folder for drafts, so that one is either whole or not there at all.

import { CordonError, ignore, messageOf } from "../../base/errors.ts";
import { peekText } from "../../base/files.ts";
import { realPath } from "../../base/paths.ts";
import { inspect, trace } from "../../base/links.ts";
import { RunFolder } from "../launch/run_folder.ts";
import { repositoryOf } from "../survey/git.ts";
import type { Checkout } from "./checkout.ts";
import type { Git } from "./git.ts";
import { draftsFolder, sweep, Workspace } from "./workspace.ts";

/** No template, so that the clone starts with none of the user's hooks. */
const CLONE = ["clone", "--quiet", "--template="];
const WORKING_CLONE = [...CLONE, "--origin=project", "--no-checkout"];
/** The user's filters stay out of it: they might fetch or decrypt what the program is not meant to have. */
const NO_SETTINGS = { env: { GIT_CONFIG_GLOBAL: "/dev/null", GIT_CONFIG_NOSYSTEM: "1" } };
/** One core is left for the history. */
const IN_PARALLEL = ["-c", `checkout.workers=${Math.max(1, navigator.hardwareConcurrency - 1)}`];
const USE_ISOLATE = "Use `cordon run --isolate` for this project.";

/** Gives the commit that a new workspace would start from. Throws if the project cannot have this one. */
export async function startingCommit({ checkout: { path, git }, branch }: Workspace): Promise<string> {
  const [commit, partial, lfs, clash] = await Promise.all([
    git.find("rev-parse", "--verify", "--quiet", "HEAD^{commit}"),
    git.find("config", "--get-regexp", String.raw`^(extensions\.partialclone|remote\..*\.promisor)$`),
    git.list("ls-files", "-z", ":(attr:filter=lfs)"),
    // Without the brackets, the pattern would match every branch below that name too.
    git.list("for-each-ref", "--format=%(refname:strip=2)", "refs/heads/cordo[n]", `refs/heads/${branch}`),
  ]);
  if (!commit) throw new CordonError(`${path} has no commit to clone`, "Make a first commit.");
  if (partial) throw new CordonError(`${path} is a partial clone, which lacks objects that a clone needs`, USE_ISOLATE);
  if (lfs.length > 0) {
    throw new CordonError(`${path} uses Git LFS, whose files cannot travel to and from a workspace`, USE_ISOLATE);
  }
  for (const name of clash) {
    if (name === branch && await git.hasAll([`refs/heads/${branch}`], [commit])) continue;
    throw new CordonError(
      name === branch
        ? `the branch ${branch} is there already, with commits that a new workspace would lack`
        : `the branch ${name} keeps git from making ${branch}`,
      `Rename it with \`git branch -m ${name} NEW\`${name === branch ? ", merge it, or choose another name" : ""}.`,
    );
  }
  return commit;
}

export interface Creation {
  progress<T>(label: string, work: Promise<T>): Promise<T>;
  /** Adds to the clone. */
  furnish(clone: string): Promise<void>;
}

/** Gives the workspace's lock, or undefined if another run has made it meanwhile. */
export async function createWorkspace(
  workspace: Workspace,
  commit: string,
  { progress, furnish }: Creation,
): Promise<Disposable | undefined> {
  const { checkout, name } = workspace;
  await sweep(checkout);
  using held = new DisposableStack();
  // Its lock stays on the folder through the rename.
  const { path } = held.use(await RunFolder.create(draftsFolder(checkout)));
  const draft = new Workspace(checkout, name, path);
  try {
    for (const folder of [draft.state, draft.carried]) Deno.mkdirSync(folder, { recursive: true });
    await progress("Cloning the project", clone(draft, commit));
    await progress("Copying ignored files", furnish(draft.clone));
    Deno.renameSync(draft.folder, workspace.folder);
    return held.move();
  } catch (error) {
    const cause = writeFailureIn(path) ?? error;
    await draft.delete().catch(ignore);
    if (!workspace.exists) throw cause;
  }
}

/** Git does not always say that the disk is full. */
function writeFailureIn(folder: string): CordonError | undefined {
  try {
    Deno.writeFileSync(`${folder}/probe`, new Uint8Array(1 << 20));
  } catch (error) {
    return new CordonError(`the workspace could not be written: ${messageOf(error)}`, "Make room on that disk.");
  }
}

async function clone(draft: Workspace, commit: string): Promise<void> {
  const { checkout, branch, folder } = draft;
  const [history, files] = [`${folder}/history`, `${folder}/files`];
  // Each takes about half of a clone's time. Both must have ended before a draft is deleted.
  const halves = [copyHistory(draft, history, commit), writeFiles(draft, files, commit)] as const;
  await Promise.allSettled(halves);
  const [tree] = await Promise.all(halves);
  Deno.renameSync(`${history}/.git`, `${draft.clone}/.git`);
  Deno.renameSync(`${files}/index`, `${draft.clone}/.git/index`);
  for (const path of [history, files]) Deno.removeSync(path, { recursive: true });
  await addSubmodules(draft.clone, checkout.path, checkout);
  Deno.mkdirSync(`${draft.clone}/.git/info`, { recursive: true });
  Deno.mkdirSync(`${draft.clone}/.git/hooks`, { recursive: true });
  const excluded = peekText(`${checkout.repository}/info/exclude`);
  Deno.writeTextFileSync(`${draft.clone}/.git/info/exclude`, `${excluded}\n`);
  draft.delivery = { head: commit, headName: `refs/heads/${branch}`, tree, tip: commit, bases: [commit] };
}

/** Makes the mirror, and from that a clone with no files, whose branch is at the commit. Gives the commit's tree. */
async function copyHistory(draft: Workspace, folder: string, commit: string): Promise<string> {
  const { checkout: { plainGit, path, git: source }, mirror, branch } = draft;
  // A local clone would copy every object, with stashes and dropped commits among them.
  await plainGit.text([...CLONE, "--bare", "--no-local", path, mirror]);
  await plainGit.text([...WORKING_CLONE, "--no-hardlinks", mirror, folder], NO_SETTINGS);
  const git = plainGit.at(`${folder}/.git`);
  await git.text(["update-ref", `refs/heads/${branch}`, commit], NO_SETTINGS);
  await git.text(["symbolic-ref", "HEAD", `refs/heads/${branch}`], NO_SETTINGS);
  await copySettings(source, git);
  return await git.text(["rev-parse", `${commit}^{tree}`]);
}

/** Writes the commit's files from the project's objects, through an empty repository that is left with their index. */
async function writeFiles({ checkout, clone }: Workspace, gitFolder: string, commit: string): Promise<void> {
  Deno.mkdirSync(clone);
  const git = checkout.plainGit.at(gitFolder, clone);
  const format = commit.length === 40 ? "sha1" : "sha256";
  await git.text(["init", "--quiet", "--template=", `--object-format=${format}`], NO_SETTINGS);
  await git.borrowingFrom(checkout.repository).text(
    [...IN_PARALLEL, "read-tree", "--reset", "-u", commit],
    NO_SETTINGS,
  );
}

/** Gives a fresh clone the `origin` and the author of its source. */
async function copySettings(source: Git, git: Git): Promise<void> {
  const [origin, name, email] = await Promise.all([
    source.find("remote", "get-url", "origin"),
    source.find("config", "user.name"),
    source.find("config", "user.email"),
  ]);
  if (origin) await git.text(["remote", "add", "--", "origin", withoutCredentials(origin)]);
  if (name) await git.text(["config", "--", "user.name", name]);
  if (email) await git.text(["config", "--", "user.email", email]);
}

/** `from` is what the clone in `folder` was made from: the checkout, or a submodule of it. */
async function addSubmodules(folder: string, from: string, checkout: Checkout): Promise<void> {
  const git = checkout.plainGit.at(`${folder}/.git`, folder);
  if (!inspect(`${folder}/.gitmodules`)) return;

  for (const entry of await git.list("ls-files", "-z", "--stage")) {
    const [, commit, path] = /^160000 (\w+) 0\t(.*)/s.exec(entry) ?? [];
    const [inner, copy] = [`${from}/${path}`, `${folder}/${path}`];
    // One that the user has not checked out stays empty, as in any clone.
    const repository = commit && realPath(inner) === inner && repositoryOf(inner);
    if (!repository || trace(copy).links.length > 0) continue;
    await checkout.plainGit.text([...WORKING_CLONE, "--no-local", inner, copy]);
    const innerGit = checkout.plainGit.at(`${copy}/.git`, copy);
    if (!await innerGit.find("rev-parse", "--verify", "--quiet", `${commit}^{commit}`)) {
      throw new CordonError(`the submodule ${path} is not at the commit on record`, "Run `git submodule update`.");
    }
    // So that this commit does not pass for the program's work.
    await innerGit.text(["update-ref", "--no-deref", "refs/remotes/project/HEAD", commit]);
    await innerGit.text([...IN_PARALLEL, "checkout", "--quiet", "--detach", commit, "--"], NO_SETTINGS);
    await copySettings(checkout.plainGit.at(repository.own), innerGit);
    await addSubmodules(copy, inner, checkout);
    await git.run(["--literal-pathspecs", "submodule", "--quiet", "init", "--", path!], NO_SETTINGS);
  }
}

/** A token may stand in the place of the user, the password or a query. Only ssh needs its user. */
export function withoutCredentials(url: string): string {
  return url.replace(
    /([\w+]+):\/\/(?:([^/:]*)[^/]*@)?([^?#]*).*/s,
    (_, scheme: string, user: string | undefined, rest: string) =>
      `${scheme}://${user && scheme.includes("ssh") ? `${user}@` : ""}${rest}`,
  );
}

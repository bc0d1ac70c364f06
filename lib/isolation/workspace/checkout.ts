// The user's side of a workspace: the git checkout that it is cloned from and delivers to.

import { CordonError } from "../../base/errors.ts";
import { isWithin } from "../../base/links.ts";
import { basename, dirname, realPath } from "../../base/paths.ts";
import { findProgram } from "../../base/subprocess.ts";
import { findInstance, type Instance } from "../../config/instance.ts";
import { repositoryRoot } from "../../project/git_ignore.ts";
import { repositoryOf } from "../survey/git.ts";
import { gitEnvironment } from "../survey/git_queries.ts";
import { findPlaces } from "../survey/places.ts";
import { Git } from "./git.ts";

const AUTHOR = /^(?:TZ|GIT_(?:AUTHOR|COMMITTER)_(?:NAME|EMAIL))$/;

export interface Checkout {
  /** Its top folder. The config may lie further down. */
  readonly path: string;
  /** The folder that `run --isolate` takes for the project. */
  readonly project: string;
  /** The folder with its objects and branches. */
  readonly repository: string;
  /** Where its workspaces are kept. Linked worktrees share them, as they do the branches. */
  readonly store: string;
  /** PATH, less what an isolated program can write. */
  readonly searchPath: string;
  readonly git: Git;
  /** Git for no repository in particular. */
  readonly plainGit: Git;
}

/** It needs no config, so that workspaces can be listed and removed while that is broken. */
export async function findCheckout(instance: Instance): Promise<Checkout> {
  const places = await findPlaces(instance);
  const path = repositoryRoot(places.project);
  const repository = path !== undefined && !isWithin(places.home, path) ? repositoryOf(path) : undefined;
  if (!path || !repository) {
    throw new CordonError(
      `${places.project} is not in a git repository of its own, and a workspace is a clone of one`,
      "Run `git init` and make a commit, or use `cordon run --isolate`.",
    );
  }
  const env = gitEnvironment({ ...places, writable: [...places.writable, path] });
  const searchPath = env.PATH!;
  const program = findProgram("git", searchPath);
  if (!program) throw new CordonError("a workspace needs git, which was not found", "Install it, or add it to PATH.");
  const author = Object.entries(Deno.env.toObject()).filter(([name]) => AUTHOR.test(name));
  const plainGit = new Git(program, { ...env, ...Object.fromEntries(author), GIT_ALLOW_PROTOCOL: "file" });

  const { own, common } = repository;
  const owner = await findInstance({ config: `${basename(common) === ".git" ? dirname(common) : common}/cordon.toml` });
  const store = realPath(`${owner.folder}/isolate/workspaces`);
  return {
    path,
    project: places.project,
    repository: common,
    store,
    searchPath,
    git: plainGit.at(own, path),
    plainGit,
  };
}

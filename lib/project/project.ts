// The one way to a config that may be acted on. Whatever reads a secret or uses a config's paths takes one of these
// two types, and only this file makes them.

import { exists } from "../base/files.ts";
import type { Instance } from "../config/instance.ts";
import { loadUncheckedConfig } from "../config/load.ts";
import type { Config } from "../config/types/config.ts";
import { approvalPath, needsApproval, requireApproved } from "./approval/approval.ts";
import { faultFor } from "./identity/moved.ts";
import { counterpart, type Original, originalsOf } from "./identity/originals.ts";

/** A config that has any approval that it needs. That is enough for work with no tokens in it, as on the keyring. */
class ApprovedProject {
  /** Keeps a plain object with the same fields from passing for one. */
  declare private readonly approved: true;
  readonly instance: Instance;
  readonly config: Config;
  /** What it was moved or copied from, if it has left its tokens there. */
  readonly original: Original | undefined;

  constructor(instance: Instance, config: Config, original?: Original) {
    this.instance = instance;
    this.config = config;
    this.original = original;
  }
}

/** An approved project that has not left its tokens behind. Only such a one is served or given to clients. */
class Project extends ApprovedProject {
  declare private readonly inPlace: true;

  /** The project as a running proxy serves it. That proxy may have started before `listen` was changed. */
  onPort(listen: number): Project {
    return new Project(this.instance, { ...this.config, listen });
  }
}

export type { ApprovedProject, Project };

/**
 * Loads an instance's config. Throws if it lacks an approval that it needs, or if the project was moved or copied away
 * from its tokens. The file is read once, so what is checked is what is returned. A caller that has just read or edited
 * the file passes the result as `loaded`.
 */
export async function openProject(instance: Instance, loaded?: Config): Promise<Project> {
  const { config, original } = await openApproved(instance, loaded);
  if (original) throw faultFor(instance, original);
  return new Project(instance, config);
}

/** The first half of `openProject`. It refuses a moved project only if that has left an approval behind too. */
export async function openApproved(instance: Instance, loaded?: Config): Promise<ApprovedProject> {
  const config = loaded ?? await loadUncheckedConfig(instance.configPath);
  // Approval speaks first, so that nobody is told to set up a config that a program has planted.
  await requireApproved(instance, config);
  const [original] = await originalsOf(instance, config);
  if (original && exists(counterpart(original, instance, approvalPath(instance))) && !await needsApproval(instance)) {
    throw faultFor(instance, original);
  }
  return new ApprovedProject(instance, config, original);
}

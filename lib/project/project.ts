// The one way to a config that may be acted on. Whatever reads a secret or uses a config's paths takes a `Project`,
// and only `openProject` makes one.

import type { Instance } from "../config/instance.ts";
import { loadUncheckedConfig } from "../config/load.ts";
import type { Config } from "../config/types/config.ts";
import { requireApproved } from "./approval/approval.ts";
import { requireNotMoved } from "./identity/moved.ts";

/** A config that has passed the checks of `openProject`, and the instance that it belongs to. */
class Project {
  /** Keeps a plain object with the same fields from passing for a project. */
  declare private readonly checked: true;
  readonly instance: Instance;
  readonly config: Config;

  constructor(instance: Instance, config: Config) {
    this.instance = instance;
    this.config = config;
  }

  /** The project as a running proxy serves it. That proxy may have started before `listen` was changed. */
  onPort(listen: number): Project {
    return new Project(this.instance, { ...this.config, listen });
  }
}

export type { Project };

/**
 * Loads an instance's config. Throws if it lacks an approval that it needs, or if the project was moved or copied away
 * from its tokens. The file is read once, so what is checked is what is returned. A caller that has just read or edited
 * the file passes the result as `loaded`.
 */
export async function openProject(instance: Instance, loaded?: Config): Promise<Project> {
  const config = loaded ?? await loadUncheckedConfig(instance.configPath);
  // Approval speaks first, so that nobody is told to set up a config that a program has planted.
  await requireApproved(instance, config);
  await requireNotMoved(instance, config);
  return new Project(instance, config);
}

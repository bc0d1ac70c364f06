// Where the program may write. All else that is decided about a sandbox starts from this.

import { grantsFolder } from "../../auth/tokens/grant_lock.ts";
import { CordonError } from "../../base/errors.ts";
import { isolatedFolders } from "../../base/isolated_folders.ts";
import { dirname, realPath } from "../../base/paths.ts";
import { baseFolder, findInstance, homeFolder, type Instance, projectFolder } from "../../config/instance.ts";
import type { IsolateConfig } from "../../config/types/isolate.ts";
import { type Repository, repositoryOf } from "./git.ts";
import { inspect, isWithin, linkWithin, trace, type Traced } from "../../base/links.ts";

export interface Places {
  readonly home: string;
  readonly cwd: string;
  readonly project: string;
  readonly repository: Repository | undefined;
  /** Cordon's folder for this project's isolated runs. The program writes only to some of the folders in it. */
  readonly state: string;
  /** What `[isolate]` adds. */
  readonly read: readonly Traced[];
  readonly write: readonly Traced[];
  /** The project, its repository and `write`. */
  readonly writable: readonly string[];
  /** A workspace's clone, whose list of worktrees is read once no program runs there. */
  readonly clone?: string;
}

/** Throws if one of the places would give the sandbox away. */
export async function findPlaces(instance: Instance, isolate: IsolateConfig = {}): Promise<Places> {
  const [home, cwd] = [realPath(homeFolder()), realPath(Deno.cwd())];
  const project = projectFor(instance, cwd, home);
  const repository = repositoryOf(project);
  const [read, write] = [(isolate.read ?? []).map(trace), (isolate.write ?? []).map(trace)];
  const shared = repository && !isWithin(repository.common, project) ? [repository.common] : [];
  const writable = [project, ...shared, ...write.map(({ path }) => path)];

  for (const path of [project, ...shared]) requireNarrow(path, home, "Run it from a project's own folder.");
  for (const [key, paths] of Object.entries({ read, write })) {
    for (const traced of paths) {
      requireNarrow(traced.path, home, `Name a narrower path in isolate.${key}.`);
      const link = linkWithin(traced, [...writable, ...isolatedFolders()]);
      if (link) throw replaceableLink(link, `isolate.${key}`, traced.path);
      if (key === "read" && isWithin(traced.path, "/dev") && !isWithin(traced.path, "/dev/shm")) {
        throw new CordonError(`${traced.path} is a device, and cannot be made read-only`, "Name it in isolate.write.");
      }
      if (traced.kind === "absent") {
        throw new CordonError(`${traced.path} does not exist`, `Make it, or take it out of isolate.${key}.`);
      }
    }
  }
  const { folder } = await findInstance({ config: `${project}/cordon.toml` });
  return { home, cwd, project, repository, state: realPath(`${folder}/isolate`), read, write, writable };
}

export function replaceableLink(link: string, namedBy: string, realPath: string): CordonError {
  return new CordonError(
    `${namedBy} goes through the link ${link}, which the program could point elsewhere`,
    `If ${realPath} is what you mean, name that in the config.`,
  );
}

/** The config's folder. With a config that is kept elsewhere, it is the checkout or else the folder that we are in. */
function projectFor(instance: Instance, cwd: string, home: string): string {
  const folder = projectFolder(instance);
  if (instance.scope === "project" && isWithin(cwd, folder) && !isWithin(home, folder)) return folder;
  for (let above = cwd; !isWithin(home, above); above = dirname(above)) if (inspect(`${above}/.git`)) return above;
  return cwd;
}

function requireNarrow(path: string, home: string, fix: string): void {
  const holdsOurs = [baseFolder(), grantsFolder()].map(trace)
    .some((ours) => isWithin(path, ours.path) || [ours, ...ours.links].some((step) => isWithin(step.path, path)));
  const fault = isWithin(home, path)
    ? "holds your home folder"
    : holdsOurs
    ? "holds Cordon's keys and tokens"
    : ["/tmp", "/run", "/run/user", `/run/user/${Deno.uid()}`, "/dev"].map(realPath).some((at) => isWithin(at, path))
    ? "holds other programs' sockets"
    : isWithin(path, "/proc")
    ? "shows other processes"
    : undefined;
  if (fault) throw new CordonError(`${path} ${fault}, so an isolated program cannot be given it`, fix);
}

// The home folder inside: empty at each start, but for folders that lead into one that is kept for the project.

import type { Environment } from "../../base/subprocess.ts";
import { AGENTS } from "../../agents/agents.ts";
import type { Places } from "./places.ts";

/** Each kept folder, and the variable that finds it even where a toolchain has taken its place in the home folder. */
export const KEPT_FOLDERS: Readonly<Record<string, string | undefined>> = {
  ...Object.fromEntries(AGENTS.flatMap(({ folders }) => folders).map(({ path, variable }) => [path, variable])),
  ".cache": "XDG_CACHE_HOME",
  ".local/state": "XDG_STATE_HOME",
  ".npm": "npm_config_cache",
  ".cargo": "CARGO_HOME",
  ".m2": undefined,
  ".gradle": undefined,
  "go": "GOPATH",
};

export function keptVariables({ state }: Places): Environment {
  return Object.fromEntries(
    Object.entries(KEPT_FOLDERS).flatMap(([name, variable]) => variable ? [[variable, `${state}/home/${name}`]] : []),
  );
}

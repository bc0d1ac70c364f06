import { absolute, realPath } from "../base/paths.ts";
import { shellWord } from "../base/shell.ts";
import { expandHome, homeFolder } from "../config/instance.ts";
import type { AgentFolder, Caution } from "./agent.ts";

/** Where the user's own copy of the folder is, for an agent started from this shell. */
export function usersFolder({ path, variable, moved }: AgentFolder): string {
  const named = (variable && Deno.env.get(variable)) || moved?.(Deno.env.toObject());
  return absolute(named ? expandHome(named) : `${homeFolder()}/${path}`);
}

/** A caution if an agent started from this shell would not read the folder that was set up. */
export function* otherFolder(folder: AgentFolder, setUp: string): Generator<Caution> {
  if (realPath(usersFolder(folder)) === realPath(setUp)) return;
  yield {
    message: `the agent will read ${usersFolder(folder)}, but was set up in ${setUp}`,
    fix: `Start it with ${folder.variable}=${shellWord(setUp)}.`,
  };
}

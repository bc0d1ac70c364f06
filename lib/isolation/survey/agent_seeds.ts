// What agents start from in a sandbox: Cordon's skill, a dummy login, and a copy of the user's settings less any key.

import type { Agent, AgentFolder } from "../../agents/agent.ts";
import { AGENTS } from "../../agents/agents.ts";
import { usersFolder } from "../../agents/folders.ts";
import { SKILL, skillPath } from "../../agents/skill.ts";
import { entriesIn, inspect, isWithinAny } from "../../base/links.ts";
import { peekText } from "../../base/files.ts";
import type { Environment } from "../../base/subprocess.ts";
import type { Config } from "../../config/types/config.ts";
import { withoutKeys } from "../../import/masks.ts";
import type { Fingerprint } from "../../secrets/fingerprints.ts";
import type { Places } from "./places.ts";
import { textAt, trustedTarget, untrustedFolders } from "./trust.ts";

/** For each agent's folder. Every start pays for the copy. */
const [MAX_FILES, MAX_BYTES] = [200, 512 << 10];

export interface SeedRequest {
  readonly config: Config;
  readonly places: Places;
  readonly fingerprints: readonly Fingerprint[];
  readonly clientVariables: Environment;
}

/** By their path from the home folder. */
export function agentSeeds(request: SeedRequest): Record<string, string> {
  const seeds = AGENTS.flatMap((agent) => [
    ...agent.folders.filter(({ skills }) => skills).map((folder) => [`${folder.path}/${skillPath(folder)}`, SKILL]),
    ...agent.folders.flatMap((folder) => settingsIn(folder, agent, request)),
    ...Object.entries(agent.seeds?.(request.config) ?? {}),
  ]);
  return Object.fromEntries(seeds.filter(([, text]) => text !== ""));
}

function settingsIn(folder: AgentFolder, agent: Agent, request: SeedRequest): [string, string][] {
  const { places, fingerprints, clientVariables } = request;
  const untrusted = untrustedFolders(places);
  const read = (path: string | undefined): string =>
    path === undefined ? "" : isWithinAny(path, untrusted) ? textAt(path) : peekText(path);
  const projects = (name: string): string => read(trustedTarget(`${places.project}/${folder.path}/${name}`, untrusted));

  const copies: [string, string][] = [];
  const names = [...folder.settings ?? []];
  let room = MAX_BYTES;
  for (const [index, name] of names.entries()) {
    if (index >= MAX_FILES) break;
    const path = trustedTarget(`${usersFolder(folder)}/${name}`, untrusted);
    const info = path === undefined ? undefined : inspect(path);
    if (info?.isDirectory) {
      names.push(
        ...entriesIn(path!).filter(({ name }) => !name.startsWith(".")).map((entry) => `${name}/${entry.name}`),
      );
    } else if ((info?.size ?? 0) <= room) {
      room -= info?.size ?? 0;
      const users = withoutKeys(read(path), fingerprints);
      const inProject = (): string => withoutKeys(projects(name), fingerprints);
      const text = agent.adaptSettings?.(name, users, { inProject, variables: Object.keys(clientVariables) }) ?? users;
      // What is not text would arrive damaged.
      if (!text.includes("\ufffd")) copies.push([`${folder.path}/${name}`, text]);
    }
  }
  return copies;
}

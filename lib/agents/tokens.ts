// Changing a token, and its copies in agents' settings with it.

import { explain } from "../base/errors.ts";
import { FileChanges, lockFolder } from "../base/files.ts";
import { dirname } from "../base/paths.ts";
import type { Instance } from "../config/instance.ts";
import type { Token } from "../policy/token_file.ts";
import { revokeToken, rotateTokens } from "../project/tokens.ts";
import { replaceToken } from "./settings/install.ts";
import { type Installed, readInstalled } from "./settings/installed.ts";

/** Replaces the named tokens, or else all, together with their copies in agents' settings. All change, or none. */
export async function rotateWithAgents(
  instance: Instance,
  names: readonly string[],
): Promise<{ fresh: Token[]; holders: Installed[] }> {
  using _lock = await lockFolder(dirname(instance.configPath));
  using changes = new FileChanges();
  const installed = readInstalled(instance);
  const fresh = rotateTokens(changes, instance, { names, agents: installed.map(({ name }) => name) });
  const values = new Map(fresh.map(({ name, value }) => [name, value]));
  const holders = installed.filter(({ name }) => values.has(name));
  for (const record of holders) await replaceToken(changes, instance, record, values.get(record.name));
  changes.commit();
  return { fresh, holders };
}

/** Revokes a token, and only then edits the settings, so that an agent cannot keep its token by spoiling them. */
export async function revokeWithAgents(
  instance: Instance,
  name: string,
): Promise<{ updated: string[]; failures: string[] }> {
  using _lock = await lockFolder(dirname(instance.configPath));
  using changes = new FileChanges();
  revokeToken(changes, instance, name);
  changes.commit();
  const [updated, failures]: [string[], string[]] = [[], []];
  try {
    for (const record of readInstalled(instance).filter((record) => record.name === name)) {
      await replaceToken(changes, instance, record, undefined)
        .then(() => (changes.commit(), updated.push(record.file)), (error) => failures.push(explain(error)));
    }
  } catch (error) {
    failures.push(explain(error));
  }
  return { updated, failures };
}

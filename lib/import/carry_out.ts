import { utf8 } from "../base/bytes.ts";
import { CordonError, ignore } from "../base/errors.ts";
import { sameData } from "../config/toml_edit.ts";
import type { Config } from "../config/types/config.ts";
import { saveEdit } from "../project/edit.ts";
import { StoredSecret } from "../project/stored_secret.ts";
import { Secret } from "../secrets/secret.ts";
import { type EnvFile, readEnvFile, withValues } from "./env_file.ts";
import { dummiesOf, type Plan, type Target, withPlan } from "./plan.ts";

export interface Source extends EnvFile {
  readonly path: string;
  /** As the user wrote it. */
  readonly name: string;
}

/** Gives the new config. The file changes last, once each secret has been read back. After a failure, all is as it was. */
export async function carryOut({ project, data }: Target, plan: Plan, source: Source): Promise<Config> {
  const isUnchanged = (): boolean => readEnvFile(source.path).verbatim === source.verbatim;
  const added: StoredSecret[] = [];
  try {
    for (const { found, entry } of plan.moves) {
      if (!entry) continue;
      using secret = new Secret(utf8(found.secret));
      const stored = new StoredSecret(entry, project);
      if (await stored.fill(secret)) added.push(stored);
    }
    return await saveEdit(project.instance, (current) => {
      if (!sameData(current, data)) throw changedMeanwhile(project.instance.configPath);
      Object.assign(current, withPlan(current, plan));
    }, (changes) => {
      if (!isUnchanged()) throw changedMeanwhile(source.name);
      changes.write(source.path, source.encode(withValues(source.verbatim, dummiesOf(plan))));
    });
  } catch (error) {
    // Only while the file still holds every secret is it safe to take them out of the keyring again.
    if (isUnchanged()) { for (const stored of added) await stored.undoFill().catch(ignore); }
    throw error;
  }
}

function changedMeanwhile(what: string): CordonError {
  return new CordonError(`${what} changed during the import`, "Run it again.");
}

// Putting Cordon's variables into an agent's settings, and taking them out again.

import { CordonError } from "../base/errors.ts";
import { exists, type FileChanges, ifPresent, listFolder, readText } from "../base/files.ts";
import { basename, dirname } from "../base/paths.ts";
import type { Environment } from "../base/subprocess.ts";
import type { Instance } from "../config/instance.ts";
import type { Config } from "../config/types.ts";
import { PLACEHOLDER } from "../config/validate.ts";
import { pointsAt } from "../secrets/child_environment.ts";
import { clientEnvironment, withToken } from "./client_environment.ts";
import { addIgnores, isInRepository, isTracked, removeIgnores } from "./git_ignore.ts";
import { type Installed, readInstalled, writeInstalled } from "./installed.ts";
import { unparsable } from "./integration.ts";
import { INTEGRATIONS } from "./integrations.ts";

export interface InstallRequest {
  readonly name: string;
  readonly instance: Instance;
  readonly config: Config;
  readonly token: string | undefined;
  /** The settings file, if not the usual one for the scope. */
  readonly file?: string;
}

export function backupOf(file: string): string {
  return `${file}.cordon.bak`;
}

/** Sets an agent up, or brings its setup up to date. Gives what the user should be warned of. */
export async function install(
  changes: FileChanges,
  { name, instance, config, token, file = INTEGRATIONS[name]!.file(instance) }: InstallRequest,
): Promise<string[]> {
  const integration = INTEGRATIONS[name]!;
  const folder = dirname(file);
  const earlier = readInstalled(instance).find((record) => record.file === file);
  const usersText = withoutOurs(name, file, earlier);
  const existing = integration.read(usersText ?? "", file);
  if (token && await isTracked(file)) {
    const fix = "Run `git rm --cached` on it, or use --no-token.";
    throw new CordonError(`${file} is tracked by git, and would hold a token`, fix);
  }

  const written = await clientEnvironment(changes, { instance, config, token, existing });
  const displaced = Object.fromEntries(Object.entries(existing).filter(([key]) => key in written));

  const madeFolder = earlier?.madeFolder ?? !exists(folder);
  const mode = earlier ? earlier.mode : ifPresent(() => Deno.statSync(file).mode! & 0o777);
  if (!earlier && usersText !== undefined) changes.write(backupOf(file), usersText, 0o600);

  const companions = Object.entries(integration.companions ?? {}).filter(([base]) =>
    !earlier && !exists(`${folder}/${base}`)
  );
  for (const [base, content] of companions) changes.write(`${folder}/${base}`, content, 0o600);

  const names = [basename(file), basename(backupOf(file)), ...Object.keys(integration.companions ?? {})];
  const patterns = madeFolder && integration.privateFolder ? ["*"] : names.map((base) => `/${base}`);
  const ignores = instance.scope === "project" || isInRepository(folder) ? addIgnores(changes, folder, patterns) : [];

  changes.write(file, integration.add(usersText ?? "", written), 0o600);
  const record: Installed = {
    name,
    config: instance.configPath,
    file,
    mode,
    madeFolder,
    written,
    displaced: integration.overwrites ? displaced : {},
    companions: earlier?.companions ?? companions.map(([base]) => base),
    ignores: [...earlier?.ignores ?? [], ...ignores],
  };
  writeInstalled(changes, instance, file, record);
  return displacementCautions(file, config, written, displaced);
}

/** Gives an agent another token, or none. It needs no config, so a broken one cannot hold up a revocation. */
export function replaceToken(
  changes: FileChanges,
  instance: Instance,
  record: Installed,
  token: string | undefined,
): void {
  const usersText = withoutOurs(record.name, record.file, record);
  if (usersText === undefined) return;
  const written = withToken(record.written, instance.namespace, token);
  changes.write(record.file, INTEGRATIONS[record.name]!.add(usersText, written), 0o600);
  writeInstalled(changes, instance, record.file, { ...record, written });
}

/** Takes out what setup put in, and keeps what the user has changed since. */
export function uninstall(changes: FileChanges, instance: Instance, record: Installed): void {
  const { name, file, mode } = record;
  const integration = INTEGRATIONS[name]!;
  const folder = dirname(file);
  const usersText = withoutOurs(name, file, record);
  const backup = readSettings(backupOf(file));
  if (usersText !== undefined) {
    const untouched = backup !== undefined &&
      integration.remove(integration.add(backup, record.written), record) === usersText;
    if (usersText === "" && mode === undefined) changes.remove(file);
    else changes.write(file, untouched ? backup : usersText || integration.empty, mode);
  }
  changes.remove(backupOf(file));
  for (const base of record.companions) {
    if (readText(`${folder}/${base}`) === integration.companions?.[base]) changes.remove(`${folder}/${base}`);
  }

  // What the agent has stored in a private folder since must stay out of git.
  const inUse = listFolder(folder).some((base) => base !== ".gitignore");
  removeIgnores(changes, folder, record.ignores.filter((pattern) => pattern !== "*" || !inUse));
  writeInstalled(changes, instance, file, undefined);
  if (record.madeFolder && listFolder(folder).length === 0) ifPresent(() => Deno.removeSync(folder));
}

/** The variables in an agent's settings. Throws if they cannot be parsed. */
export function currentVariables({ name, file }: Installed): Environment {
  return INTEGRATIONS[name]!.read(readSettings(file) ?? "", file);
}

/** A settings file as it would be without Cordon; undefined if there is none. Throws if it cannot be parsed. */
function withoutOurs(name: string, file: string, record: Installed | undefined): string | undefined {
  const text = readSettings(file);
  if (text === undefined) return undefined;
  INTEGRATIONS[name]!.read(text, file);
  return INTEGRATIONS[name]!.remove(text, record);
}

function readSettings(file: string): string | undefined {
  const bytes = ifPresent(() => Deno.readFileSync(file));
  try {
    return bytes && new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch {
    throw unparsable(file, "it is not UTF-8 text");
  }
}

function displacementCautions(
  file: string,
  { listen }: Config,
  written: Environment,
  displaced: Environment,
): string[] {
  return Object.entries(displaced).flatMap(([key, value]) => {
    if (!value || value === written[key]) return [];
    if (written[key] === PLACEHOLDER) {
      return `The agent can still read your own ${key} in or beside ${file}. Remove it.`;
    }
    const otherProxy = key === "HTTPS_PROXY" && !pointsAt(value, listen);
    return otherProxy ? `${file} names another proxy. Cordon takes its place, and connects directly.` : [];
  });
}

// Putting Cordon's variables into an agent's settings, and taking them out again.

import { CordonError } from "../../base/errors.ts";
import { exists, type FileChanges, ifPresent, listFolder, readText } from "../../base/files.ts";
import { basename, dirname, realPath } from "../../base/paths.ts";
import type { Environment } from "../../base/subprocess.ts";
import type { Instance } from "../../config/instance.ts";
import { clientVariables, withToken } from "../../clients/variables.ts";
import type { Project } from "../../project/project.ts";
import { recordFor } from "./earlier_setup.ts";
import { addIgnores, type Ignores, isInRepository, isTracked, removeIgnores } from "../../project/git_ignore.ts";
import { requireOutOfView } from "../../project/sandbox_views.ts";
import { type Installed, writeInstalled } from "./installed.ts";
import { SETUP_AGENTS } from "../agents.ts";
import { removeSkill, skillPath, writeSkill } from "../skill.ts";
import { backupOf, SettingsFile } from "./settings_file.ts";
import { writeUsersText } from "../../base/users_text.ts";

export interface InstallRequest {
  readonly name: string;
  readonly project: Project;
  readonly token: string | undefined;
  /** Whether to add the skill. One that setup added before is kept up to date either way. */
  readonly withSkill?: boolean;
  /** An earlier setup to bring up to date. Variables that the user has since deleted then stay out. */
  readonly refresh?: Installed;
}

/** Sets an agent up, or brings its setup up to date, and gives the new record. */
export async function install(
  changes: FileChanges,
  { name, project, token, withSkill = false, refresh }: InstallRequest,
): Promise<Installed> {
  const { instance } = project;
  const agent = SETUP_AGENTS[name]!;
  const file = refresh?.file ?? agent.file(instance);
  const folder = dirname(file);
  const earlier = refresh ?? recordFor(instance, name, file);
  const settings = new SettingsFile(name, file, earlier);
  if (token) await requirePrivate(file);

  const ours = await clientVariables(changes, { project, token, existing: settings.usersVariables });
  const written = { ...ours, ...agent.variables?.(ours) };
  const madeFolder = earlier?.madeFolder ?? !exists(folder);
  const mode = earlier ? earlier.mode : ifPresent(() => Deno.statSync(file).mode! & 0o777);

  // The backup is the only place that keeps the user's values which ours replace, so it must have today's.
  const outdated = Object.keys(written).some((key) => settings.usersVariables[key] !== settings.backupVariables[key]);
  if (settings.usersText !== undefined && (!earlier || outdated)) {
    writeUsersText(changes, backupOf(file), settings.usersText, 0o600);
  }

  const companions = Object.entries(agent.companions ?? {}).filter(([base]) =>
    !earlier && !exists(`${folder}/${base}`)
  );
  for (const [base, content] of companions) changes.write(`${folder}/${base}`, content, 0o600);

  const skillFile = skillPath(agent.folders[0]!);
  const skill = writeSkill(changes, `${folder}/${skillFile}`, { wanted: withSkill, written: earlier?.skill });

  const names = [basename(file), basename(backupOf(file)), ...Object.keys(agent.companions ?? {})];
  if (skill !== undefined) names.push(skillFile);
  const patterns = madeFolder && agent.privateFolder ? ["*"] : names.map((base) => `/${base}`);
  const { ignores, ignoresEndedLine }: Ignores = instance.scope === "project" || isInRepository(realPath(folder))
    ? addIgnores(changes, folder, patterns)
    : { ignores: [] };

  write(changes, settings, written, refresh);
  const record: Installed = {
    name,
    config: instance.configPath,
    worktree: earlier ? earlier.worktree : instance.worktree,
    file,
    mode,
    madeFolder,
    written,
    companions: earlier?.companions ?? companions.map(([base]) => base),
    skill,
    ignores: [...earlier?.ignores ?? [], ...ignores],
    ignoresEndedLine: earlier?.ignoresEndedLine ?? ignoresEndedLine,
  };
  writeInstalled(changes, instance, file, record);
  return record;
}

/** Gives an agent another token, or none. It needs no config, so a broken one cannot hold up a revocation. */
export async function replaceToken(
  changes: FileChanges,
  instance: Instance,
  record: Installed,
  token: string | undefined,
): Promise<void> {
  const settings = new SettingsFile(record.name, record.file, record);
  if (settings.usersText === undefined) return;
  if (token) await requirePrivate(record.file);
  const ours = withToken(record.written, instance.namespace, token);
  const written = { ...ours, ...settings.agent.variables?.(ours) };
  write(changes, settings, written, record);
  writeInstalled(changes, instance, record.file, { ...record, written });
}

/** Takes out what setup put in, and keeps what the user has changed since. */
export function uninstall(changes: FileChanges, instance: Instance, record: Installed): void {
  const { name, file, mode } = record;
  const agent = SETUP_AGENTS[name]!;
  const folder = dirname(file);
  const { usersText, backupText } = new SettingsFile(name, file, record);
  if (usersText === "" && mode === undefined) changes.remove(file);
  else if (usersText !== undefined) {
    writeUsersText(changes, file, usersText || (backupText === "" ? "" : agent.empty), mode);
  }
  changes.remove(backupOf(file));
  for (const base of record.companions) {
    if (readText(`${folder}/${base}`) === agent.companions?.[base]) changes.remove(`${folder}/${base}`);
  }
  removeSkill(changes, folder, skillPath(agent.folders[0]!), record.skill);

  // What the agent has stored in a private folder since must stay out of git.
  const inUse = listFolder(folder).some((base) => base !== ".gitignore");
  const ignores = record.ignores.filter((pattern) => pattern !== "*" || !inUse);
  removeIgnores(changes, folder, { ...record, ignores });
  writeInstalled(changes, instance, file, undefined);
  if (record.madeFolder && listFolder(folder).length === 0) ifPresent(() => Deno.removeSync(folder));
}

/** Writes our variables into the settings, less any of `earlier`'s that the user has deleted. */
function write(
  changes: FileChanges,
  settings: SettingsFile,
  variables: Environment,
  earlier: Installed | undefined,
): void {
  const kept = Object.entries(variables).filter(([key]) =>
    !earlier || !(key in earlier.written) || key in settings.variables
  );
  const text = settings.agent.add(settings.usersText ?? "", Object.fromEntries(kept));
  writeUsersText(changes, settings.path, text, 0o600);
}

/** Throws if a token in the file would be read by a running sandbox, or could be committed. */
async function requirePrivate(file: string): Promise<void> {
  requireOutOfView(file);
  if (!await isTracked(file)) return;
  throw new CordonError(
    `${file} is tracked by git, and would hold a token`,
    "Run `git rm --cached` on it, or use --no-token.",
  );
}

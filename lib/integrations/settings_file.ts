import { CordonError } from "../base/errors.ts";
import { exists } from "../base/files.ts";
import type { Environment } from "../base/subprocess.ts";
import type { Instance } from "../config/instance.ts";
import { PLACEHOLDER } from "../config/placeholder.ts";
import { type Installed, installedElsewhere, readInstalled } from "./installed.ts";
import type { Integration } from "./integration.ts";
import { INTEGRATIONS } from "./integrations.ts";
import { readUsersText } from "./users_text.ts";

export function backupOf(file: string): string {
  return `${file}.cordon.bak`;
}

/** An agent's settings as they are now, and as they would be without Cordon. */
export class SettingsFile {
  readonly integration: Integration;
  readonly path: string;
  readonly variables: Environment;
  /** Undefined if there is no such file. */
  readonly usersText: string | undefined;
  readonly usersVariables: Environment;
  readonly backupText: string | undefined;
  readonly backupVariables: Environment;

  /** Throws if the file cannot be parsed. */
  constructor(name: string, path: string, record?: Installed) {
    const integration = this.integration = INTEGRATIONS[name]!;
    const text = readUsersText(path);
    this.path = path;
    this.variables = integration.read(text ?? "", path);
    this.backupText = record && readUsersText(backupOf(path));
    this.backupVariables = integration.read(this.backupText ?? "", backupOf(path));
    this.usersText = text &&
      integration.remove(text, record && { written: record.written, backup: this.backupText });
    this.usersVariables = integration.read(this.usersText ?? "", path);
  }
}

/**
 * The record of an earlier setup of a settings file. A project that has moved has a new namespace, so another's record
 * is taken over if the file holds its proxy URL. Throws if the file belongs to another instance that still exists.
 */
export function recordFor(instance: Instance, name: string, file: string): Installed | undefined {
  const own = readInstalled(instance).find((record) => record.file === file);
  if (own) return own;
  const { HTTPS_PROXY: proxy } = new SettingsFile(name, file).variables;
  const others = installedElsewhere(instance).filter((record) =>
    record.name === name && record.written.HTTPS_PROXY === proxy
  );
  const owner = others.find((record) => record.file === file && exists(record.config));
  if (!owner) return others[0] && { ...others[0], file };
  const fix = `Run \`cordon integration disable ${name}\` with --config set to that file first.`;
  throw new CordonError(`${file} is already set up for ${owner.config}`, fix);
}

/** What the user should know of their own values that Cordon's have replaced. */
export function displacementCautions(record: Installed): string[] {
  const { name, file, written } = record;
  return Object.entries(new SettingsFile(name, file, record).backupVariables).flatMap(([key, value]) => {
    if (!value || value === written[key]) return [];
    if (written[key] === PLACEHOLDER) {
      return `the agent can still read your own ${key}. Delete it from ${backupOf(file)} and ${file}.`;
    }
    return key === "HTTPS_PROXY" ? `${file} named another proxy. Cordon takes its place, and connects directly.` : [];
  });
}

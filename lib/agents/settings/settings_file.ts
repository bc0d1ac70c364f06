import type { Environment } from "../../base/subprocess.ts";
import { isDummy } from "../../config/placeholder.ts";
import type { Installed } from "./installed.ts";
import type { SetupAgent } from "../agent.ts";
import { SETUP_AGENTS } from "../agents.ts";
import { readUsersText } from "../../base/users_text.ts";

export function backupOf(file: string): string {
  return `${file}.cordon.bak`;
}

/** An agent's settings as they are now, and as they would be without Cordon. */
export class SettingsFile {
  readonly name: string;
  readonly agent: SetupAgent;
  readonly path: string;
  readonly variables: Environment;
  /** Undefined if there is no such file. */
  readonly usersText: string | undefined;
  readonly usersVariables: Environment;
  readonly backupText: string | undefined;
  readonly backupVariables: Environment;

  /** Throws if the file cannot be parsed. */
  constructor(name: string, path: string, record?: Installed) {
    const agent = this.agent = SETUP_AGENTS[name]!;
    const text = readUsersText(path);
    this.name = name;
    this.path = path;
    this.variables = agent.read(text ?? "", path);
    this.backupText = record && readUsersText(backupOf(path));
    this.backupVariables = agent.read(this.backupText ?? "", backupOf(path));
    this.usersText = text &&
      agent.remove(text, record && { written: record.written, backup: this.backupText });
    this.usersVariables = agent.read(this.usersText ?? "", path);
  }
}

/** What the user should know of their own values that Cordon's have replaced. */
export function displacementCautions(record: Installed): string[] {
  const { name, file, written } = record;
  return Object.entries(new SettingsFile(name, file, record).backupVariables).flatMap(([key, value]) => {
    const isDatabase = written[key]?.startsWith("postgresql://") && /:\/\/[^/@]*:[^@]+@|[?&]password=/.test(value);
    if (!value || value === written[key] || !(isDummy(written[key]) || isDatabase)) return [];
    return `the agent can still read your own ${key}. Delete it from ${backupOf(file)} and ${file}.`;
  });
}

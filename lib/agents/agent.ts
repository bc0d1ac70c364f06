import { CordonError } from "../base/errors.ts";
import { readText } from "../base/files.ts";
import type { Environment } from "../base/subprocess.ts";
import type { Instance } from "../config/instance.ts";
import { isTable, type RawTable } from "../config/schema.ts";

/** What setup did to an agent's settings. */
export interface Edit {
  readonly written: Environment;
  /** The file as it was without Cordon, which has the user's values for the names that ours took over. */
  readonly backup: string | undefined;
}

/** Something that the user should know, and what to do about it. */
export interface Caution {
  readonly message: string;
  readonly fix: string;
}

/** An agent whose settings file can carry environment variables. */
export interface Agent {
  readonly title: string;
  /** The preset for its API. */
  readonly preset: string;
  /** Its settings file for an instance's scope. */
  file(instance: Instance): string;
  /** The variables that the text sets. Throws if it cannot be parsed. */
  read(text: string, file: string): Environment;
  /** The text, which is empty for a new file, with our variables put in. */
  add(text: string, variables: Environment): string;
  /** The text with our variables taken out and the user's later edits kept. It is empty if nothing is left. */
  remove(text: string, edit: Edit | undefined): string;
  /** A file with no settings in it. */
  readonly empty: string;
  /** Files to make beside the settings if they are missing, by name. */
  readonly companions?: Readonly<Record<string, string>>;
  /** Whether the agent fills the folder with things of its own that have no place in git. */
  readonly privateFolder?: boolean;
  /** What the user should know before the agent is set up, with dummy keys in these variables. */
  cautions(instance: Instance, placeholders: readonly string[]): string[];
  /** The shell line that starts the agent. */
  launch(instance: Instance): string;
}

export function unparsable(file: string, cause: string): CordonError {
  return new CordonError(`${file} was left alone: ${cause}`, "Mend it, and run this again.");
}

/** A JSON file's object; an empty one if it is missing or is anything else. */
export function peekJson(path: string): RawTable {
  try {
    const data: unknown = JSON.parse(readText(path) ?? "");
    return isTable(data) ? data : {};
  } catch {
    return {};
  }
}

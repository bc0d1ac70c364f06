// All that Cordon knows of an agent is in one declaration of these types.

import type { CordonError } from "../base/errors.ts";
import type { Environment } from "../base/subprocess.ts";
import type { Instance } from "../config/instance.ts";
import type { Config } from "../config/types/config.ts";
import type { Consent } from "../project/keyring_users.ts";
import type { Project } from "../project/project.ts";
import type { Installed } from "./settings/installed.ts";

/** What isolation needs to know, which is enough for an agent that only ever runs under `cordon run`. */
export interface Agent {
  readonly title: string;
  /** The name of its program. */
  readonly command: string;
  readonly folders: readonly AgentFolder[];
  /** The names in a project that it runs or obeys. */
  readonly projectFiles: readonly string[];
  /** Folders directly inside those in which it keeps git worktrees. They hold ordinary work. */
  readonly workFolders?: readonly string[];
  /** The variable that moves its temporary files, if it ignores TMPDIR. */
  readonly temporaryVariable?: string;
  /** Files that a sandbox starts with, such as a dummy login, by their path from the home folder. */
  seeds?(config: Config): Readonly<Record<string, string>>;
  /** What a sandbox gets of one of the folder's `settings`, if not the user's text as it is. */
  adaptSettings?(name: string, text: string, sandbox: SandboxContext): string;
  /** Variables that only it reads, made from Cordon's. `setup` stores them, and `run` sets them for its command. */
  variables?(ours: Environment): Environment;
  /** What spares it the questions and the sandbox of its own that Cordon's sandbox makes needless. */
  sandboxStart?(args: readonly string[], context: StartContext): SandboxStart;
  /** What would take it past Cordon, whether or not it was set up. */
  cautions?(instance: Instance): Iterable<Caution>;
  /** What dummy keys in these variables would do to a login that it has. */
  placeholderCautions?(names: readonly string[]): string[];
}

export interface SandboxContext {
  /** The text of the same file in the project's own copy of the folder. */
  inProject(): string;
  /** The names of the variables that Cordon sets there. */
  readonly variables: readonly string[];
}

export interface StartContext {
  /** Where it starts. */
  readonly folder: string;
  /** Whether it can make a sandbox inside Cordon's. */
  readonly canNest: boolean;
  /** The settings that the sandbox starts with, by their path from the home folder. */
  readonly seeds: Readonly<Record<string, string>>;
}

/** The arguments go before the user's, and the user's variables outrank these. */
export interface SandboxStart {
  readonly args?: readonly string[];
  readonly env?: Environment;
}

/** One of an agent's folders in the home folder. A sandbox has its own in that place, which is kept from run to run. */
export interface AgentFolder {
  /** From the home folder. */
  readonly path: string;
  /** The variable that names another folder in its place. */
  readonly variable?: string;
  /** Where other variables put it, if they do. */
  moved?(env: Environment): string | undefined;
  /** The files in it that hold keys or logins. */
  readonly logins?: readonly string[];
  /** The user's settings and instructions in it, as files or folders. A sandbox starts from a copy, less any secret. */
  readonly settings?: readonly string[];
  /** The folder in it that takes Cordon's skill. */
  readonly skills?: string;
}

/** An agent that `cordon setup` can give its variables, through a settings file. */
export interface SetupAgent extends Agent, SettingsFormat {
  /** The preset for its API. */
  readonly preset: string;
  /** It has no settings for one project. */
  readonly userScopeOnly?: boolean;
  /** Its settings file for an instance's scope. The file's folder stands for the first of `folders`. */
  file(instance: Instance): string;
  /** Files to make beside the settings if they are missing, by name. */
  readonly companions?: Readonly<Record<string, string>>;
  /** Whether the agent fills the folder with things of its own that have no place in git. */
  readonly privateFolder?: boolean;
  /** What the user should know of its present login before it is set up. */
  loginCautions?(instance: Instance): string[];
  /** What outranks the variables that setup gave it, and so takes it past Cordon without a word. */
  overrides(record: Installed, instance: Instance, config: Config): Iterable<Caution>;
  /** The shell line that starts it with no sandbox, once it is set up. */
  launch(instance: Instance, record: Installed): string;
  /** What to say when its variables change, if it keeps a copy of the token that a restart does not renew. */
  readonly tokenCopy?: string;
  /** The flag of `setup` that has Cordon hold its subscription login, and the code for that. */
  readonly subscription?: { readonly flag: string; load(): Promise<Subscription> };
}

/** How a settings file carries variables. */
export interface SettingsFormat {
  /** The variables that the text sets. Throws if it cannot be parsed. */
  read(text: string, file: string): Environment;
  /** The text, which is empty for a new file, with our variables put in. */
  add(text: string, variables: Environment): string;
  /** The text with our variables taken out and the user's later edits kept. It is empty if nothing is left. */
  remove(text: string, edit: Edit | undefined): string;
  /** A file with no settings in it. */
  readonly empty: string;
}

/** What setup did to an agent's settings. */
export interface Edit {
  readonly written: Environment;
  /** The file as it was without Cordon, which has the user's values for the names that ours took over. */
  readonly backup: string | undefined;
}

/** A login that Cordon can take from an agent, which is left with a dummy. */
export interface Subscription {
  /** The question that `setup` asks when the agent has such a login. */
  readonly offer: string;
  isWithAgent(instance: Instance): boolean;
  isHeld(instance: Instance, config: Config | undefined): boolean;
  /** The error for when neither side has one. */
  missing(instance: Instance): CordonError;
  /** Gives the config with a route for the login. Hold the lock on the config's folder. */
  take(project: Project, user: User): Promise<Config>;
  /** Tells whether Cordon held one. */
  giveBack(instance: Instance, user: User): Promise<boolean>;
  /** Records that the login's project is now at this instance's place. */
  followMove(instance: Instance, config: Config): Promise<void>;
  /** For `doctor`. */
  check(instance: Instance, config: Config): { status: "ok" | "warn" | "fail"; message: string; fix?: string }[];
}

/** How to tell the user, and how to ask before a login that another project uses is changed. */
export type User = Readonly<Record<"done" | "note" | "warn", (text: string) => void> & { consent: Consent }>;

/** Something that the user should know, and what to do about it. */
export interface Caution {
  readonly message: string;
  readonly fix: string;
}

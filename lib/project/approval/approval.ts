// Whoever may write a config chooses where its secrets go and what commands run. Approval moves that choice to a
// record outside the project.

import { CordonError } from "../../base/errors.ts";
import { exists, type FileChanges, readText } from "../../base/files.ts";
import { basename, dirname, realPath } from "../../base/paths.ts";
import { commandFor } from "../../config/command_line.ts";
import { baseFolder, findInstance, type Instance } from "../../config/instance.ts";
import { readRawConfig } from "../../config/load.ts";
import { ConfigError, isTable, type RawTable } from "../../config/schema.ts";
import type { Config } from "../../config/types/config.ts";
import { validateConfig } from "../../config/validate.ts";
import { type Change, changesBetween } from "./changes.ts";

const FORMAT_VERSION = 1;

/** A config file as it was read once, beside what was approved. */
export interface Review {
  /** As written. */
  readonly data: unknown;
  readonly config: Config;
  /** Whether this folder, or one above it, has a record. If not, any config is accepted. */
  readonly required: boolean;
  /** Undefined if this file was never approved. */
  readonly approved: Config | undefined;
  /** Empty if it is approved as it stands. */
  readonly changes: readonly Change[];
}

/** Throws if a config that is already loaded needs an approval that it lacks. */
export async function requireApproved(instance: Instance, config: Config): Promise<void> {
  if (!await needsApproval(instance)) return;
  const approved = approvedVersion(instance);
  const changes = changesBetween(approved, config);
  if (changes.length === 0) return;
  // No value is named, since this may be logged and a command's arguments may hold a credential.
  const subjects = changes.slice(0, 5).map(({ subject }) => subject).join(", ") + (changes.length > 5 ? ", ..." : "");
  throw new CordonError(
    `${instance.configPath} ${approved ? `has changed since it was approved (${subjects})` : "has not been approved"}`,
    `Review it with \`${commandFor(instance, "approve")}\`.`,
  );
}

export async function reviewConfig(instance: Instance): Promise<Review> {
  const data = await readRawConfig(instance.configPath);
  const config = validateConfig(data, instance.configPath);
  const approved = approvedVersion(instance);
  return { data, config, approved, required: await needsApproval(instance), changes: changesBetween(approved, config) };
}

export async function needsApproval(instance: Instance): Promise<boolean> {
  return await guardedFolder(instance) !== undefined;
}

/**
 * The nearest folder whose record covers a config. A record covers its whole folder and all below it. Otherwise a
 * cordon.yaml put in the config's place, or a cordon.toml planted in a subfolder, would count as a config that nobody
 * had asked to protect.
 */
export async function guardedFolder(instance: Instance): Promise<string | undefined> {
  const folder = dirname(instance.configPath);
  // An isolated program also writes to the folder that is kept for it, and can link to that from the project.
  const isKept = basename(folder) === "isolate" && dirname(dirname(folder)) === realPath(`${baseFolder()}/projects`);
  if (isKept || exists(approvalPath(instance))) return folder;
  return folder === "/" ? undefined : await guardedFolder(await instanceIn(dirname(folder)));
}

/** Approves a config's data, as written. */
export function recordApproval(changes: FileChanges, instance: Instance, data: unknown): void {
  writeRecord(changes, instance, { ...readRecord(instance), [basename(instance.configPath)]: data });
}

/** Approves data that Cordon itself has written, if approval is in use there. */
export async function carryApproval(changes: FileChanges, instance: Instance, data: unknown): Promise<void> {
  if (await needsApproval(instance)) recordApproval(changes, instance, data);
}

/** From now on, any config in or below this folder needs approval. */
export async function requireApprovalIn(changes: FileChanges, folder: string): Promise<void> {
  const instance = await instanceIn(folder);
  if (!await needsApproval(instance)) writeRecord(changes, instance, {});
}

export function approvalPath({ folder }: Instance): string {
  return `${folder}/approved.json`;
}

/** The record holds data as written and is validated afresh, so a default that a later release adds is on both sides. */
export function approvedVersion(instance: Instance): Config | undefined {
  const data = readRecord(instance)[basename(instance.configPath)];
  try {
    return data === undefined ? undefined : validateConfig(data, instance.configPath);
  } catch (error) {
    if (error instanceof ConfigError) return undefined;
    throw error;
  }
}

function instanceIn(folder: string): Promise<Instance> {
  return findInstance({ config: `${folder}/cordon.toml` });
}

/** By file name. A damaged record approves nothing. */
function readRecord(instance: Instance): RawTable {
  let record: unknown;
  try {
    record = JSON.parse(readText(approvalPath(instance)) ?? "{}");
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
  }
  if (!isTable(record)) return {};
  if (Number(record.version) > FORMAT_VERSION) {
    throw new CordonError(`${approvalPath(instance)} was written by a newer Cordon`, "Upgrade Cordon.");
  }
  return isTable(record.configs) ? record.configs : {};
}

function writeRecord(changes: FileChanges, instance: Instance, configs: RawTable): void {
  changes.write(approvalPath(instance), `${JSON.stringify({ version: FORMAT_VERSION, configs }, null, 2)}\n`, 0o600);
}

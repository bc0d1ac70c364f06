// The record of a ChatGPT login that Cordon holds. It is kept outside any namespace and named after its keyring entry,
// so that a config leads to it wherever the project has gone.

import { CordonError } from "../../../base/errors.ts";
import { type FileChanges, listFolder } from "../../../base/files.ts";
import { realPath } from "../../../base/paths.ts";
import { secretRefsOf } from "../../../config/entries.ts";
import { baseFolder, type Instance } from "../../../config/instance.ts";
import { loadUncheckedConfig } from "../../../config/load.ts";
import type { Config } from "../../../config/types/config.ts";
import { peekJson } from "../../../config/json.ts";

const FORMAT_VERSION = 1;

export interface HeldLogin {
  /** The account of its keyring entry, which holds the refresh token alone. */
  readonly account: string;
  /** The config that it was taken for, and the auth.json that it was taken from. */
  readonly config: string;
  readonly file: string;
  /** An auth.json with no secret in it. `codex logout` deletes Codex's own. */
  readonly dummy: string;
  /** The SHA-256 of the token as it was taken, by which an old copy of auth.json is known. */
  readonly taken: string;
}

/** The login that a config uses, or else one that was taken for the instance. */
export function heldLogin(instance: Instance | undefined, config: Config | undefined): HeldLogin | undefined {
  const records = listFolder(folder()).filter((name) => name.endsWith(".json")).map((name) => ({
    ...peekJson(`${folder()}/${name}`),
    account: name.slice(0, -".json".length),
  } as HeldLogin & { version?: number }));
  const record = records.find(({ account }) => usesEntry(config, account)) ??
    (instance && records.find((record) => record.config === instance.configPath));
  if (!record || record.version === FORMAT_VERSION) return record;
  throw new CordonError(`${recordPath(record)} is damaged or newer than this Cordon`, "Update Cordon, or restore it.");
}

export function writeHeldLogin(changes: FileChanges, login: HeldLogin): void {
  changes.write(recordPath(login), `${JSON.stringify({ version: FORMAT_VERSION, ...login }, null, 2)}\n`, 0o600);
}

export function removeHeldLogin(changes: FileChanges, login: HeldLogin): void {
  changes.remove(recordPath(login));
}

/** Whether this project only shares the login, as a copy does with its original. */
export async function isBorrowed({ account, config }: HeldLogin, instance: Instance): Promise<boolean> {
  if (realPath(config) === realPath(instance.configPath)) return false;
  return usesEntry(await loadUncheckedConfig(config).catch(() => undefined), account);
}

export function usesEntry(config: Config | undefined, account: string): boolean {
  return secretRefsOf(config).some((ref) => ref.source === "keyring" && ref.account === account);
}

function folder(): string {
  return `${baseFolder()}/logins`;
}

function recordPath({ account }: HeldLogin): string {
  return `${folder()}/${account}.json`;
}

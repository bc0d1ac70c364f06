// What a project's earlier runs found. The program could otherwise bring a key into view for its next run, by editing
// the config that names the file, or by burying the file under more folders than are searched.

import { CordonError } from "../../base/errors.ts";
import { FileChanges } from "../../base/files.ts";
import { peekJson } from "../../config/json.ts";
import type { Places } from "../survey/places.ts";
import type { Candidate } from "./likely_files.ts";

const FORMAT_VERSION = 1;

export interface KeyRecord {
  /** Other projects' secret files. */
  readonly hidden: readonly string[];
  /** Files in which a key was found. */
  readonly masked: readonly Candidate[];
  /** The warnings that have been given. */
  readonly told: readonly string[];
}

export function readKeyRecord({ state }: Pick<Places, "state">): KeyRecord {
  const { version = FORMAT_VERSION, ...record } = peekJson(`${state}/keys.json`);
  if (version !== FORMAT_VERSION) throw new CordonError(`${state}/keys.json is in a newer format`, "Update Cordon.");
  return { hidden: [], masked: [], told: [], ...record };
}

export function writeKeyRecord(places: Pick<Places, "state">, record: KeyRecord): void {
  if (JSON.stringify(record) === JSON.stringify(readKeyRecord(places))) return;
  using changes = new FileChanges();
  changes.write(`${places.state}/keys.json`, `${JSON.stringify({ version: FORMAT_VERSION, ...record })}\n`, 0o600);
  changes.commit();
}

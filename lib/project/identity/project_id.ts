// An id for a project that neither its config's paths nor its CA would identify after a move. One copy is in the
// project's folder, and one is beside its tokens.

import { CordonError } from "../../base/errors.ts";
import { exists, type FileChanges, readText } from "../../base/files.ts";
import { isWithin } from "../../base/links.ts";
import { dirname, realPath } from "../../base/paths.ts";
import type { Instance } from "../../config/instance.ts";
import type { Config } from "../../config/types/config.ts";

const FORMAT_VERSION = 1;

type Namespace = Pick<Instance, "folder">;

export function hasId(namespace: Namespace): boolean {
  return exists(recordPath(namespace));
}

/** Whether the instance's folder holds the id that was given to a namespace. */
export function carriesIdOf(instance: Instance, namespace: Namespace): boolean {
  const id = readText(recordPath(namespace));
  return id !== undefined && id === readText(idPath(instance));
}

/** Gives a project an id if it needs one, or if it has brought along the id of its original. */
export function ensureId(changes: FileChanges, instance: Instance, config: Config): void {
  const path = idPath(instance);
  if (instance.scope === "user" || carriesIdOf(instance, instance)) return;
  if (!exists(path) && (!exists(instance.tokensPath) || identifiesItself(instance, config))) return;

  const ignoreFile = `${dirname(path)}/.gitignore`;
  // An isolated program may have planted it, to have another file overwritten.
  const link = [path, ignoreFile].find((file) => realPath(file) !== file);
  if (link) throw new CordonError(`${link} goes through a link`, `Delete ${dirname(path)}, and run this again.`);
  const id = `${JSON.stringify({ version: FORMAT_VERSION, id: crypto.randomUUID() })}\n`;
  changes.write(path, id);
  changes.write(ignoreFile, "*\n");
  changes.write(recordPath(instance), id, 0o600);
}

function identifiesItself({ folder, configPath }: Instance, { audit, tls }: Config): boolean {
  const ca = tls.ca_cert_path;
  if ([audit?.path, ca].some((path) => path && isWithin(path, folder))) return true;
  // With TLS off there is no bundle, from which the CA would be recognised.
  return tls.enabled && ca !== undefined && isWithin(ca, dirname(configPath));
}

function idPath({ configPath }: Instance): string {
  return `${dirname(configPath)}/.cordon/id.json`;
}

function recordPath({ folder }: Namespace): string {
  return `${folder}/id.json`;
}

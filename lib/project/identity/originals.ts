// Tokens belong to a folder's path, and a folder with none has open routes. So a project that had tokens and was moved
// or copied must be told from one that never had any. The evidence is what only the original could have given it: a
// path in the original's namespace, the original's CA, or its id. Equal ports and routes prove nothing.

import { exists, type FileChanges, readText } from "../../base/files.ts";
import { isWithin } from "../../base/links.ts";
import { basename, dirname, realPath } from "../../base/paths.ts";
import { baseFolder, findInstance, type Instance } from "../../config/instance.ts";
import { isYaml, loadUncheckedConfig } from "../../config/load.ts";
import type { Config } from "../../config/types/config.ts";
import { certificatesAt } from "../../tls/system_roots.ts";
import { type Registration, registrationOf, registrations } from "../registry.ts";
import { mainCheckoutPath } from "./main_checkout.ts";
import { carriesIdOf, hasId } from "./project_id.ts";

const FORMAT_VERSION = 1;

/** An instance with tokens, which a project without any was moved or copied from. */
export interface Original extends Registration {
  /** Its namespace's folder. */
  readonly folder: string;
  /** Its config is no longer there: the project was moved, not copied. */
  readonly gone: boolean;
  /** There is no evidence either way, so the project's routes stay closed in case. */
  readonly unproven?: boolean;
}

/** What a project without tokens came from, the likeliest first. None if it never had tokens. */
export async function originalsOf(instance: Instance, config: Config): Promise<Original[]> {
  if (exists(instance.tokensPath)) return [];
  const passed = [instance.namespace, ...formerNamespaces(instance)];
  const tokensOf = (original: Original): string => counterpart(original, instance, instance.tokensPath);
  const originals: Original[] = [];
  for (const original of registrations().map(candidate)) {
    if (passed.includes(original.namespace) || !exists(tokensOf(original))) continue;
    // The configs of a folder share its tokens, so what holds for one holds for all.
    const namesake = await findInstance({ config: `${dirname(instance.configPath)}/${basename(original.config)}` });
    const its = namesake.id === instance.id ? config : await configAt(namesake.configPath);
    const proven = carriesIdOf(instance, original) || comesFrom(original, instance, config) ||
      (its !== undefined && its !== config && comesFrom(original, namesake, its));
    if (!proven && !(its && mayComeFrom(original, namesake, its))) continue;
    // Its port may have been changed since it last ran.
    const port = (original.gone ? undefined : await configAt(original.config))?.listen ?? original.port;
    originals.push({ ...original, port, unproven: !proven });
  }
  const changed = (original: Original): number => Number(Deno.statSync(tokensOf(original)).mtime);
  const rank = ({ unproven, port }: Original): number => (unproven ? 0 : 2) + Number(port === config.listen);
  return originals.sort((a, b) => rank(b) - rank(a) || changed(b) - changed(a));
}

/** Records that a project no longer counts as moved or copied from these, so that it may do without tokens. */
export function recordAsIndependent(changes: FileChanges, instance: Instance, originals: readonly Original[]): void {
  if (originals.length === 0) return;
  const namespaces = [...new Set([...formerNamespaces(instance), ...originals.map(({ namespace }) => namespace)])];
  changes.write(recordPath(instance), `${JSON.stringify({ version: FORMAT_VERSION, namespaces })}\n`, 0o600);
}

/** Whether `setup` has made a project of its own out of this folder. */
export function isIndependent(instance: Instance): boolean {
  return exists(instance.tokensPath) || exists(recordPath(instance));
}

/** The original's own version of a file in the instance's folder. */
export function counterpart({ folder }: Original, instance: Instance, path: string): string {
  return folder + path.slice(instance.folder.length);
}

/** Where a file is now that an absolute path names at the project's old place, if it has come along. */
export function movedPath(path: string, original: Original, instance: Instance): string | undefined {
  const from = dirname(original.config);
  if (!original.gone || !isWithin(path, from)) return undefined;
  const now = dirname(instance.configPath) + path.slice(from.length);
  return exists(now) ? now : undefined;
}

/** Whether the config's paths, its CA or git show that it is the original's. */
function comesFrom(original: Original, instance: Instance, config: Config): boolean {
  const { gone, folder } = original;
  if (config.audit && isWithin(config.audit.path, folder)) return true;
  if (mainCheckoutPath(instance.configPath) === original.config) return true;

  const named = config.tls.ca_cert_path;
  const ca = named && (movedPath(named, original, instance) ?? named);
  if (!ca || isWithin(ca, instance.folder)) return false;
  // A project may name another's CA on purpose, so that the OS has only one to trust. It then has another port.
  const takesItsPlace = gone || original.port === config.listen;
  if (isWithin(ca, folder)) return takesItsPlace;

  const [cert] = certificatesAt(ca);
  if (!cert || !readText(counterpart(original, instance, instance.bundlePath))?.includes(cert)) return false;
  const cameAlong = isWithin(ca, dirname(instance.configPath));
  if (cameAlong && gone) return true;
  // A CA does not show which of two projects had it first.
  if (wasUsedHere(instance, config)) return false;
  if (cameAlong) return true;
  if (isWithin(ca, dirname(original.config)) || isWithin(ca, baseFolder())) return takesItsPlace;
  // Any project may share a CA that lies elsewhere, so it counts only where there is no id to go by.
  return gone && !hasId(original);
}

/**
 * Setup has not always added an id, and a project with TLS off left no other evidence. If such a project is gone, a
 * config of the same name and port may be it. Setup names a CA in any TOML config, so one with none is not.
 */
function mayComeFrom(original: Original, instance: Instance, config: Config): boolean {
  const leftEvidence = hasId(original) || exists(counterpart(original, instance, instance.bundlePath));
  const { enabled, ca_cert_path } = config.tls;
  return original.gone && !leftEvidence && original.port === config.listen && !enabled &&
    (ca_cert_path !== undefined || isYaml(instance.configPath)) && !wasUsedHere(instance, config);
}

/** A project that has left its tokens behind is refused before it gets either of these. */
function wasUsedHere(instance: Instance, config: Config): boolean {
  return registrationOf(instance)?.port === config.listen || exists(instance.bundlePath);
}

function candidate(registration: Registration): Original {
  const { config, namespace } = registration;
  const folder = `${baseFolder()}/${namespace === "user" ? namespace : `projects/${namespace}`}`;
  // A link may have been left at the old place.
  return { ...registration, folder, gone: !exists(config) || realPath(dirname(config)) !== dirname(config) };
}

function configAt(path: string): Promise<Config | undefined> {
  return loadUncheckedConfig(path).catch(() => undefined);
}

function recordPath({ folder }: Instance): string {
  return `${folder}/origins.json`;
}

/** The namespaces that `recordAsIndependent` has recorded. A record that cannot be read names none. */
function formerNamespaces(instance: Instance): string[] {
  try {
    const { version, namespaces } = JSON.parse(readText(recordPath(instance)) ?? "{}");
    return version === FORMAT_VERSION && Array.isArray(namespaces) ? namespaces : [];
  } catch {
    return [];
  }
}

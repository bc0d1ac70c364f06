// Tokens belong to a folder's path, and a folder with none has open routes. So a project that had tokens and has been
// moved or copied must be told from one that never had any. Nothing in a project names its tokens: this goes by what
// its config shares with one that has them.

import { CordonError } from "../base/errors.ts";
import { exists, type FileChanges, readText } from "../base/files.ts";
import { basename, dirname, realPath } from "../base/paths.ts";
import { commandFor } from "../config/command_line.ts";
import { entriesOf } from "../config/entries.ts";
import { baseFolder, findInstance, type Instance } from "../config/instance.ts";
import { isYaml, loadUncheckedConfig } from "../config/load.ts";
import type { Config } from "../config/types/config.ts";
import { certificatesAt } from "../tls/system_roots.ts";
import { type Registration, registrationOf, registrations } from "./registry.ts";

const FORMAT_VERSION = 1;

/** An instance with tokens, from which a project without any has come. */
export interface Origin extends Registration {
  /** Its namespace's folder. */
  readonly folder: string;
  /** Its config is no longer there: the project was moved, not copied. */
  readonly gone: boolean;
}

/** Throws if the project has left its tokens behind. */
export async function requireNotMoved(instance: Instance, config: Config): Promise<void> {
  const fault = await movedFault(instance, config);
  if (fault) throw fault;
}

/** Throws if the project has left its tokens behind, and with them its version of this file of the instance's. */
export async function requireNotLeftBehind(instance: Instance, config: Config, path: string): Promise<void> {
  const [origin] = await originsOf(instance, config);
  if (origin && exists(counterpart(origin, instance, path))) throw faultFor(instance, origin);
}

export async function movedFault(instance: Instance, config: Config): Promise<CordonError | undefined> {
  const [origin] = await originsOf(instance, config);
  return origin && faultFor(instance, origin);
}

function faultFor(instance: Instance, origin: Origin): CordonError {
  const how = `${origin.gone ? "moved" : "copied"} from ${dirname(origin.config)}`;
  return new CordonError(
    `this project was ${how} and has no tokens here, so its routes stay closed`,
    `Run \`${commandFor(instance, "setup")}\` for new tokens. It updates the agents too.`,
  );
}

/** Where a project without tokens has come from, the likeliest first. None if it never had tokens. */
export async function originsOf(instance: Instance, config: Config): Promise<Origin[]> {
  if (exists(instance.tokensPath)) return [];
  const passed = [instance.namespace, ...settledOrigins(instance)];
  const origins: Origin[] = [];
  const tokensOf = (origin: Origin): string => counterpart(origin, instance, instance.tokensPath);
  for (const origin of registrations().map(originAt)) {
    if (passed.includes(origin.namespace) || !exists(tokensOf(origin))) continue;
    // The configs of a folder share its tokens, so what holds for one holds for all.
    const namesake = await findInstance({ config: `${dirname(instance.configPath)}/${basename(origin.config)}` });
    const other = namesake.id === instance.id
      ? undefined
      : await loadUncheckedConfig(namesake.configPath).catch(() => undefined);
    if (await comesFrom(origin, instance, config) || (other && await comesFrom(origin, namesake, other))) {
      // Its port may have been changed since it last ran.
      origins.push({ ...origin, port: (await configOf(origin))?.listen ?? origin.port });
    }
  }
  const changed = (origin: Origin): number => Number(Deno.statSync(tokensOf(origin)).mtime);
  const samePort = ({ port }: Origin): number => Number(port === config.listen);
  return origins.sort((a, b) => samePort(b) - samePort(a) || changed(b) - changed(a));
}

/** Records that a project stands on its own, so that it may do without tokens if its user chooses. */
export function settleOrigins(changes: FileChanges, instance: Instance, origins: readonly Origin[]): void {
  const namespaces = [...new Set([...settledOrigins(instance), ...origins.map(({ namespace }) => namespace)])];
  changes.write(recordPath(instance), `${JSON.stringify({ version: FORMAT_VERSION, namespaces })}\n`, 0o600);
}

/** The origin's own version of a file in the instance's folder. */
export function counterpart({ folder }: Origin, instance: Instance, path: string): string {
  return folder + path.slice(instance.folder.length);
}

/** Where a file is now that an absolute path names at the project's old place, if it has come along. */
export function movedPath(path: string, origin: Origin, instance: Instance): string | undefined {
  const from = dirname(origin.config);
  if (!origin.gone || !isInside(path, from)) return undefined;
  const now = dirname(instance.configPath) + path.slice(from.length);
  return exists(now) ? now : undefined;
}

export function isInside(path: string | undefined, folder: string): boolean {
  return path?.startsWith(`${folder}/`) ?? false;
}

async function comesFrom(from: Origin, instance: Instance, config: Config): Promise<boolean> {
  const { gone } = from;
  const named = config.tls.ca_cert_path;
  const ca = named && (movedPath(named, from, instance) ?? named);
  if (isInside(ca, instance.folder)) return false;
  const [cert] = ca ? certificatesAt(ca) : [];
  const bundle = readText(counterpart(from, instance, instance.bundlePath));
  const sameCa = isInside(ca, from.folder) || (cert !== undefined && !!bundle?.includes(cert));
  const caCameAlong = sameCa && isInside(ca, dirname(instance.configPath));
  const samePort = from.port === config.listen;

  // Setup writes the namespace's folder into a config. A CA alone proves less, since projects may share one.
  if (isInside(config.audit?.path, from.folder) || (isInside(ca, from.folder) && (gone || samePort))) return true;
  if (caCameAlong && gone) return true;

  // The rest is likeness. It does not count against a config that has served here, or was here before those tokens.
  if (registrationOf(instance)?.port === config.listen || (!gone && isOlder(instance.configPath, from.folder))) {
    return false;
  }
  const theirs = new Set(targetsOf(await configOf(from)));
  const shared = targetsOf(config).filter((target) => theirs.has(target)).length;
  if (sameCa) return caCameAlong || samePort || shared > 0 || (gone && isInside(ca, `${baseFolder()}/projects`));
  if (cert !== undefined && bundle !== undefined) return false;
  if (!gone) return shared > 0 && (samePort || (shared === theirs.size && shared === entriesOf(config).length));

  // With no CA to go by: setup makes a bundle where TLS is on, and names a CA in any config that it can edit.
  const neverHadTls = bundle === undefined && !config.tls.enabled && (ca !== undefined || isYaml(instance.configPath));
  const sameName = basename(dirname(from.config)) === basename(dirname(instance.configPath));
  return [neverHadTls, sameName, samePort].filter(Boolean).length >= 2;
}

function originAt(registration: Registration): Origin {
  const { config, namespace } = registration;
  const folder = `${baseFolder()}/${namespace === "user" ? namespace : `projects/${namespace}`}`;
  // A link may have been left at the old place.
  return { ...registration, folder, gone: !exists(config) || realPath(dirname(config)) !== dirname(config) };
}

async function configOf({ config, gone }: Origin): Promise<Config | undefined> {
  return gone ? undefined : await loadUncheckedConfig(config).catch(() => undefined);
}

function targetsOf(config: Config | undefined): string[] {
  return entriesOf(config).map((entry) => `${entry.name} ${"match" in entry ? entry.match.host : entry.upstream}`);
}

/** Only a file's ctime is never carried into a copy, but Deno gives it in whole seconds. */
function isOlder(file: string, folder: string): boolean {
  const { ctime, mtime, birthtime } = Deno.statSync(file);
  return Math.max(...[ctime, mtime, birthtime].map(Number)) < Number(Deno.statSync(folder).birthtime);
}

function recordPath({ folder }: Instance): string {
  return `${folder}/origins.json`;
}

/** A record that cannot be read settles nothing. */
function settledOrigins(instance: Instance): string[] {
  try {
    const { version, namespaces } = JSON.parse(readText(recordPath(instance)) ?? "{}");
    return version === FORMAT_VERSION && Array.isArray(namespaces) ? namespaces : [];
  } catch {
    return [];
  }
}

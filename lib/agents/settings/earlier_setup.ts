// Which setup put Cordon's variables into a settings file. A project that is moved or copied takes the file along, and
// leaves the record behind in another namespace.

import { CordonError } from "../../base/errors.ts";
import { exists } from "../../base/files.ts";
import { dirname, realPath } from "../../base/paths.ts";
import type { Environment } from "../../base/subprocess.ts";
import { type Instance, proxyUser } from "../../config/instance.ts";
import { isDummy } from "../../config/placeholder.ts";
import { type Installed, installedElsewhere, readInstalled } from "./installed.ts";
import { setupAgentsFor } from "../agents.ts";
import { cordonLogin } from "../../clients/proxy_url.ts";
import { backupOf, SettingsFile } from "./settings_file.ts";

// Variables of ours whose values need not show it.
const UNMARKED = /^(?:no_proxy|\w+_ENV_PROXY|CORDON_\w+|NODE_OPTIONS|NODE_EXTRA_CA_CERTS|DENO_CERT)$/i;

/** The record by which to update or undo a settings file. Throws if it belongs to another instance that still exists. */
export function recordFor(instance: Instance, name: string, file: string): Installed | undefined {
  const owner = otherOwner(instance, name, file);
  if (!owner) {
    return foreignRecord(instance, name, file) ?? (exists(dirname(file)) ? ownRecord(instance, file) : undefined);
  }
  const fix = `Run \`cordon integration disable ${name}\` with --config set to that file first.`;
  throw new CordonError(`${file} is already set up for ${owner.config}`, fix);
}

/** The setups in a project's folder that were made for another. Settings that cannot be parsed are passed over. */
export function straySetups(instance: Instance): Installed[] {
  return (instance.scope === "project" ? setupAgentsFor(instance) : []).flatMap(([name, agent]) => {
    const file = agent.file(instance);
    try {
      // A project may well use the user's own proxy, which does not move.
      if (cordonLogin(new SettingsFile(name, file).variables.HTTPS_PROXY)?.user === "user") return [];
      return otherOwner(instance, name, file) ? [] : foreignRecord(instance, name, file) ?? [];
    } catch (error) {
      if (error instanceof CordonError) return [];
      throw error;
    }
  });
}

function ownRecord(instance: Instance, file: string): Installed | undefined {
  return readInstalled(instance).find((record) => record.file === file);
}

function otherOwner(instance: Instance, name: string, file: string): Installed | undefined {
  return foreignWriters(instance, new SettingsFile(name, file)).find(({ file: theirs, config }) =>
    realPath(theirs) === realPath(file) && exists(config) && realPath(config) !== realPath(instance.configPath)
  );
}

/** Another namespace's record of a file that came from there, made to fit the file as it is. */
function foreignRecord(instance: Instance, name: string, file: string): Installed | undefined {
  const settings = new SettingsFile(name, file);
  const [record] = foreignWriters(instance, settings);
  const login = cordonLogin(settings.variables.HTTPS_PROXY);
  if (!record && (!login || login.user === proxyUser(instance.namespace))) return undefined;

  // The record may be missing, or have changed since the copy was made, as a rotation changes it.
  const isCordons = ([key, value]: [string, unknown]): boolean =>
    isDummy(value) || value !== settings.usersVariables[key] ||
    (login !== undefined && String(value).includes(login.token)) ||
    String(value).includes("/cordon/projects/") || (!record && UNMARKED.test(key));
  const written = { ...record?.written, ...Object.fromEntries(Object.entries(settings.variables).filter(isCordons)) };
  const mode = exists(backupOf(file)) ? 0o600 : undefined;
  return {
    name,
    config: instance.configPath,
    madeFolder: false,
    companions: [],
    ignores: [],
    ...record ?? { mode },
    file,
    written,
  };
}

function foreignWriters(instance: Instance, { name, path, variables }: SettingsFile): Installed[] {
  const own = ownRecord(instance, path);
  if (own && hasWritten(own, variables)) return [];
  return installedElsewhere(instance).filter((record) => record.name === name && hasWritten(record, variables));
}

/** The proxy's user and the bundle's path both name a namespace. Where there is neither, the port must do. */
function hasWritten({ written }: Installed, { HTTPS_PROXY: proxy, SSL_CERT_FILE: bundle }: Environment): boolean {
  const [theirs, ours] = [cordonLogin(proxy), cordonLogin(written.HTTPS_PROXY)];
  if (theirs && ours) return theirs.user === ours.user;
  return written.SSL_CERT_FILE
    ? bundle === written.SSL_CERT_FILE
    : proxy !== undefined && proxy === written.HTTPS_PROXY;
}

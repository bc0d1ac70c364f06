// An entry's secrets, and the shell lines that store each one.

import { CordonError, UsageError } from "../../base/errors.ts";
import { dirname } from "../../base/paths.ts";
import { shellWord } from "../../base/shell.ts";
import { commandFor } from "../../config/command_line.ts";
import { authKey, authsOf, entriesOf, type EntrySecret, secretsOf } from "../../config/entries.ts";
import { baseFolder, type Instance } from "../../config/instance.ts";
import type { Config } from "../../config/types/config.ts";
import type { Listener } from "../../config/types/listener.ts";
import type { Route } from "../../config/types/route.ts";
import { isOwnEntry } from "../../secrets/keyring/keyring.ts";
import type { RefOf } from "../../secrets/sources/source.ts";
import { describeSecret } from "../../secrets/sources/sources.ts";

/** One secret of a route or listener. */
export interface SecretUse extends EntrySecret {
  readonly entry: Route | Listener;
  /** The auth table whose main secret it is; none for a client secret. */
  readonly auth: (Route | Listener)["auth"] | undefined;
  /** Which extra credential it belongs to, counting from 1; 0 for the entry's `auth`. */
  readonly extra: number;
}

export function usesOf(entry: Route | Listener): SecretUse[] {
  const auths = "match" in entry ? authsOf(entry) : [entry.auth];
  return secretsOf(entry).map((secret) => {
    const extra = auths.findIndex((_, index) => secret.key.startsWith(`${authKey(index)}.`));
    return { ...secret, entry, extra, auth: secret.key.endsWith(".secret") ? auths[extra] : undefined };
  });
}

function extraFlag({ extra }: SecretUse): string[] {
  return extra === 0 ? [] : ["--extra", String(extra)];
}

export function setCommand(instance: Instance, use: SecretUse): string {
  return commandFor(instance, "secret set", use.entry.name, ...extraFlag(use), ...use.auth ? [] : ["--client-secret"]);
}

/** A file for a secret, outside the project. */
export function secretFile({ namespace }: Instance, name: string): string {
  return `${baseFolder()}/secrets/${`${namespace}-${name}`.replace(/[^\w.-]/g, "_")}`;
}

export function secretVariable(name: string): string {
  return `CORDON_SECRET_${name.toUpperCase().replace(/\W/g, "_")}`;
}

/** A line that writes what is typed or piped in to a file that only the user can read. */
export function fileCommand(path: string): string {
  return `sh -c ${shellWord(`umask 077; mkdir -p ${shellWord(dirname(path))}; cat > ${shellWord(path)}`)}`;
}

/** The command that edits where a secret is kept. `flags` are named as for a main secret. */
function editCommand(instance: Instance, { routes }: Config, use: SecretUse, flags: Record<string, string>): string {
  const { entry, auth } = use;
  const hasCompanions = "match" in entry && use.extra === 0 &&
    routes.some((other) => other.name.startsWith(`${entry.name}-`));
  const prefix = auth ? "--" : "--client-secret-";
  const words = Object.entries(flags).flatMap(([flag, value]) => [prefix + flag, value]);
  const command = `${"match" in entry ? "route" : "listener"} edit`;
  return commandFor(instance, command, entry.name, ...hasCompanions ? ["--all"] : extraFlag(use), ...words);
}

function accountOf({ ref, entry }: SecretUse): string {
  return ref.source === "keyring" ? ref.account : entry.name;
}

/** The command that moves a secret to a keyring account which no other project has. */
export function ownEntryCommand(instance: Instance, config: Config, use: SecretUse): string {
  return editCommand(instance, config, use, { account: `${accountOf(use)}-${instance.namespace}` });
}

/** The commands that move a secret to a source which needs no keyring. */
export function withoutKeyring(instance: Instance, config: Config, use: SecretUse): string {
  const [path, variable] = [secretFile(instance, accountOf(use)), secretVariable(accountOf(use))];
  return [
    "Keep the secret in a file that only you can read (paste it, then press Enter and Ctrl-D):",
    `  ${fileCommand(path)}`,
    `  ${editCommand(instance, config, use, { source: "file", file: path })}`,
    `Or export it as ${variable} where Cordon starts, and run:`,
    `  ${editCommand(instance, config, use, { source: "env", "env-name": variable })}`,
  ].join("\n");
}

/** The keyring entry of the route or listener with this name, or else the account of that name. */
export function keyringEntryFor(
  instance: Instance,
  config: Config | undefined,
  { name, extra, clientSecret }: { name: string; extra: number | undefined; clientSecret: boolean },
): { ref: RefOf<"keyring">; use: SecretUse | undefined } {
  const uses = entriesOf(config).flatMap(usesOf);
  const named = uses.filter(({ entry }) => entry.name === name);
  const chosen = named.find((use) => use.extra === (extra ?? 0) && !use.auth === clientSecret);
  if (!chosen && (extra !== undefined || clientSecret)) {
    const fix = named.length > 0 ? `See \`${commandFor(instance, "route show", name)}\`.` : "Name a route.";
    throw new UsageError(`${name} has no such secret`, fix);
  }
  // Errors name the upstream proxy's password by its table, as they name a route's secret by the route.
  const proxyPassword = name === "upstream_proxy" ? config?.upstream_proxy?.secret : undefined;
  const ref = chosen?.ref ?? proxyPassword ?? { source: "keyring", service: "cordon", account: name };
  if (!isOwnEntry(ref)) {
    const message = `${name} reads ${describeSecret(ref)}, which is not a keyring entry of Cordon's`;
    const how = chosen ? `with \`cordon ${"match" in chosen.entry ? "route" : "listener"} edit\`` : "in the config";
    throw new CordonError(message, `Change the secret there, or give it another source ${how}.`);
  }
  const use = chosen ?? uses.find((use) => describeSecret(use.ref) === describeSecret(ref));
  return { ref, use };
}

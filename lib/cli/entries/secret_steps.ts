// What is left to do about an entry's secrets, as shell lines.

import { explain } from "../../base/errors.ts";
import { exists } from "../../base/files.ts";
import { dirname } from "../../base/paths.ts";
import { shellWord } from "../../base/shell.ts";
import { commandFor } from "../../config/command_line.ts";
import { authKey, authsOf, type EntrySecret, secretsOf } from "../../config/entries.ts";
import { baseFolder, type Instance } from "../../config/instance.ts";
import type { Config } from "../../config/types/config.ts";
import type { Listener } from "../../config/types/listener.ts";
import type { Route } from "../../config/types/route.ts";
import { requireApproved } from "../../project/approval/approval.ts";
import { isOwnEntry } from "../../secrets/keyring/keyring.ts";
import { askIfChanged } from "../approval.ts";
import type { Input } from "../command.ts";
import { mayAsk, offer } from "../confirm.ts";
import { done, warn } from "../output.ts";
import { announceSecrets, keyringAbsence, StoredSecret } from "../stored_secret.ts";
import { readSecret } from "./secret_input.ts";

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

/** The commands that move a secret to a source which needs no keyring. */
export function withoutKeyring(instance: Instance, { routes }: Config, use: SecretUse): string {
  const { entry, auth } = use;
  const name = use.ref.source === "keyring" ? use.ref.account : entry.name;
  const hasCompanions = "match" in entry && use.extra === 0 &&
    routes.some((other) => other.name.startsWith(`${entry.name}-`));
  const edit = (source: string, flag: string, value: string): string => {
    const prefix = auth ? "--" : "--client-secret-";
    const flags = [...hasCompanions ? ["--all"] : extraFlag(use), `${prefix}source`, source, prefix + flag, value];
    return commandFor(instance, `${"match" in entry ? "route" : "listener"} edit`, entry.name, ...flags);
  };
  const [path, variable] = [secretFile(instance, name), secretVariable(name)];
  return [
    "Keep the secret in a file that only you can read (paste it, then press Enter and Ctrl-D):",
    `  ${fileCommand(path)}`,
    `  ${edit("file", "file", path)}`,
    `Or export it as ${variable} where Cordon starts, and run:`,
    `  ${edit("env", "env-name", variable)}`,
  ].join("\n");
}

/** Offers to store the secrets that are missing from the keyring, and gives the steps that are left. */
export async function secretSteps(
  input: Input,
  { instance, config }: { instance: Instance; config: Config },
  uses: readonly SecretUse[],
): Promise<string[]> {
  const absence = uses.some(({ ref }) => isOwnEntry(ref)) && await keyringAbsence(config);
  const steps: string[] = [];
  for (const use of uses) {
    const { ref } = use;
    if (ref.source === "file" && !exists(ref.path)) steps.push(fileCommand(ref.path));
    if (ref.source === "env" && !Deno.env.get(ref.name)) steps.push(`export ${ref.name}=THE_SECRET`);
    if (!isOwnEntry(ref)) continue;
    if (absence) {
      warn(
        `${use.owner} cannot have its secret, because ${absence.message}.\n${withoutKeyring(instance, config, use)}`,
      );
      continue;
    }
    try {
      if (mayAsk(input)) {
        await askIfChanged(instance);
        await requireApproved(instance, config);
        if (await offerToStore(input, new StoredSecret(ref, config), use)) continue;
      }
    } catch (error) {
      warn(`no secret was stored: ${explain(error)}`);
    }
    steps.push(setCommand(instance, use));
  }
  return steps;
}

/** Tells whether the secret is in the keyring afterwards. */
async function offerToStore(input: Input, stored: StoredSecret, use: SecretUse): Promise<boolean> {
  if (await stored.exists()) {
    done(`Using the secret that is already in ${stored.label}`);
    return true;
  }
  const which = !use.auth ? "client secret" : use.extra === 0 ? "secret" : use.placeholder_env ?? "extra secret";
  if (!await offer(input, `Store the ${which} in the keyring now?`)) return false;
  using secret = await readSecret(stored.label, use.auth);
  await stored.store(secret);
  done(`Stored ${stored.label}`);
  await announceSecrets();
  return true;
}

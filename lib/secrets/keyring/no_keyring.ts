// What to do where there is no keyring, as over SSH or in a container.

import { CordonError } from "../../base/errors.ts";
import { commandFor } from "../../config/command_line.ts";
import { entriesOf, secretsOf } from "../../config/entries.ts";
import type { Instance } from "../../config/instance.ts";
import type { Config } from "../../config/types/config.ts";
import type { SecretRef } from "../../config/types/secret_ref.ts";
import { NoKeyringError } from "./backend.ts";
import { UnreadableSecrets } from "../resolver.ts";
import { describeSecret } from "../sources/sources.ts";

/** For each keyring secret of a config, a sentence that tells how to take it from a variable instead. */
export function keyringAlternatives(config: Config, instance: Instance): Map<SecretRef, string> {
  const variableFor = variableNamer();
  const steps = new Map<SecretRef, string>();
  for (const entry of entriesOf(config)) {
    for (const { key, ref } of secretsOf(entry)) {
      if (ref.source !== "keyring") continue;
      const variable = variableFor(ref, ref.account || entry.name);
      const extra = /^extra_auth\[(\d+)/.exec(key)?.[1];
      const prefix = key.endsWith(".client_secret") ? "--client-secret-" : "--";
      const flags = [
        ...extra ? ["--extra", `${Number(extra) + 1}`] : [],
        `${prefix}source`,
        "env",
        `${prefix}env-name`,
      ];
      const edit = commandFor(
        instance,
        "match" in entry ? "route edit" : "listener edit",
        entry.name,
        ...flags,
        variable,
      );
      steps.set(ref, `Export the secret as ${variable}, and run \`${edit}\`.`);
    }
  }
  const proxy = config.upstream_proxy?.secret;
  if (proxy?.source === "keyring") {
    const variable = variableFor(proxy, proxy.account);
    const line = `secret = { source = "env", name = "${variable}" }`;
    steps.set(proxy, `Export the secret as ${variable}, and set \`${line}\` under [upstream_proxy].`);
  }
  return steps;
}

/** An error of a start, with the way to another source added if the keyring's absence is among its causes. */
export function withKeyringAlternatives(error: unknown, config: Config, instance: Instance): unknown {
  if (!(error instanceof UnreadableSecrets) || !error.causes.some((cause) => cause instanceof NoKeyringError)) {
    return error;
  }
  const steps = [...keyringAlternatives(config, instance).values()].map((step) => `\n  ${step}`);
  return new CordonError(error.message, `With no keyring, as over SSH or in a container:${steps.join("")}`);
}

/** Names one variable for each keyring entry, however many routes share it. */
function variableNamer(): (ref: SecretRef, hint: string) => string {
  const names = new Map<string, string>();
  const taken = new Set<string>();
  return (ref, hint) => {
    const entry = describeSecret(ref);
    if (!names.has(entry)) {
      const name = `CORDON_SECRET_${hint.toUpperCase().replace(/\W/g, "_")}`;
      names.set(entry, taken.has(name) ? `${name}_${names.size + 1}` : name);
      taken.add(names.get(entry)!);
    }
    return names.get(entry)!;
  };
}

import { commandFor } from "../config/command_line.ts";
import { freeName, rawEntries, takenNames } from "../project/entries/entries.ts";
import { fileCommand, secretFile } from "../project/entries/secret_uses.ts";
import type { Findings, Found } from "./findings.ts";
import { listenerKeys } from "./listener.ts";
import type { Target } from "./plan.ts";
import { localUrl } from "./postgres_url.ts";
import { dummyOf, PLACEHOLDER } from "../config/placeholder.ts";
import { CODE_HOSTS } from "../presets/limits/all.ts";
import { presetStart } from "../presets/preset_routes.ts";
import type { Draft } from "../project/entries/draft.ts";
import { type EntryKind, fieldAt } from "../project/entries/fields.ts";
import { isOpReference } from "../project/entries/op_reference.ts";
import { freePort } from "../project/ports.ts";

/** The commands that do an import's work where there is no keyring, with a file for each secret. */
export async function importByHand(
  { project: { instance, config }, data }: Target,
  findings: Findings,
  { file, limited, repositories }: { file: string; limited: boolean; repositories: readonly string[] },
): Promise<string> {
  const lines = ["Keep each secret in a file that only you can read instead. Paste it, then press Enter and Ctrl-D."];
  const step = (what: string, name: string, command: string, ...args: string[]): void => {
    const path = secretFile(instance, name);
    lines.push(
      `# ${what}`,
      `  ${fileCommand(path)}`,
      `  ${commandFor(instance, command, ...args, "--source", "file", "--file", path)}`,
    );
  };
  const describe = ({ holders }: Found, dummy: string): string =>
    `${holders[0]!.name}; afterwards, set it to ${dummy} in ${file}`;

  for (const key of findings.keys) {
    const { preset, settings, extra } = key;
    const what = `${preset === "aws" ? "KEY_ID:SECRET_KEY for " : ""}${describe(key, dummyOf(presetStart(preset)))}`;
    const repos = preset in CODE_HOSTS ? repositories.flatMap((name) => ["--repo", name]) : [];
    const flags = [...flagsOf("route", settings), ...limited ? ["--limited"] : [], ...repos];
    const present = config.routes.find(({ name }) => name === preset);
    if (present && present.auth.secret.source !== "keyring") continue;
    if (!present && isOpReference(key.secret)) {
      lines.push(
        `# ${what}`,
        `  ${commandFor(instance, "route add", preset, ...flags, "--op", key.secret)}`,
      );
    } else if (present) step(what, preset, "route edit", preset, "--all");
    else step(what, preset, "route add", preset, ...flags);
    if (extra) step(describe(extra, PLACEHOLDER), `${preset}-extra`, "route edit", preset, "--extra", "1");
  }
  const listeners = rawEntries(data, "listener");
  for (const database of findings.databases) {
    const soFar = { ...data, listeners };
    const listener = {
      name: freeName("db", (name) => !takenNames(soFar).includes(name)),
      port: await freePort("listener", soFar),
    };
    listeners.push(listener);
    const flags = flagsOf("listener", { ...listener, ...listenerKeys(database.url) });
    step(
      `The password in ${describe(database, localUrl(database.url, listener.port))}`,
      listener.name,
      "listener add",
      ...flags,
    );
  }
  return lines.join("\n");
}

function flagsOf(kind: EntryKind, draft: Draft): string[] {
  return Object.entries(draft).flatMap(([key, value]) =>
    value === undefined ? [] : [`--${fieldAt(kind, key)!.flag}`, String(value)]
  );
}

import { CordonError, explain } from "../../base/errors.ts";
import { exists, FileChanges, lockFolder } from "../../base/files.ts";
import { dirname } from "../../base/paths.ts";
import { suggest } from "../../base/suggest.ts";
import { commandFor } from "../../config/command_line.ts";
import type { Instance } from "../../config/instance.ts";
import { loadUncheckedConfig } from "../../config/load.ts";
import { requireNotMoved } from "../../project/moved.ts";
import { replaceToken } from "../../agents/settings/install.ts";
import { readInstalled } from "../../agents/settings/installed.ts";
import { DEFAULT_TOKEN, newToken, readTokens, type Token, writeTokens } from "../../policy/token_file.ts";
import { type Input, UsageError } from "../command.ts";
import { confirm } from "../confirm.ts";
import { announceTokens } from "../announce.ts";
import { done, nextSteps, note, printJson, printTable, warn } from "../output.ts";

export async function list(input: Input): Promise<void> {
  const instance = await input.instance();
  const installed = readInstalled(instance);
  const tokens = readTokens(instance.tokensPath);
  const rows = (tokens ?? []).map(({ name, created }) => ({
    name,
    created,
    files: installed.filter((record) => record.name === name).map(({ file }) => file),
  }));
  if (input.has("json")) return printJson(rows);
  if (rows.length === 0) {
    if (exists(instance.configPath)) await requireNotMoved(instance, await loadUncheckedConfig(instance.configPath));
    note(
      tokens ? "There are no tokens, so every routed host refuses." : "There are no tokens, so the routes are open.",
    );
    return nextSteps(commandFor(instance, "setup"));
  }
  const holder = (name: string): string => name === DEFAULT_TOKEN ? "cordon env, cordon run" : "-";
  printTable(
    ["NAME", "CREATED", "HELD BY"],
    rows.map(({ name, created, files }) => [name, created, files.join(", ") || holder(name)]),
  );
}

export async function rotate(input: Input): Promise<void> {
  if (input.has("all") && input.args.length > 0) throw new UsageError("--all and a name conflict", "Give only one.");
  const instance = await input.instance();
  using _lock = await lockFolder(dirname(instance.configPath));
  const tokens = requireTokens(instance);
  const installed = readInstalled(instance);
  const current = tokens.map(({ name }) => name);
  // Only by its name is a revoked token issued again.
  for (const name of input.args) requireKnown(name, [...current, DEFAULT_TOKEN, ...installed.map(({ name }) => name)]);
  const fresh = (input.args.length > 0 ? input.args : current).map(newToken);
  if (fresh.length === 0) {
    throw new CordonError("every token is revoked", `Name one to issue, such as "${DEFAULT_TOKEN}".`);
  }

  using changes = new FileChanges();
  const byName = new Map([...tokens, ...fresh].map((token) => [token.name, token]));
  writeTokens(changes, instance.tokensPath, [...byName.values()]);
  const holders = installed.filter(({ name }) => fresh.some((token) => token.name === name));
  for (const record of holders) await replaceToken(changes, instance, record, byName.get(record.name)!.value);
  changes.commit();
  await announceTokens(instance);

  for (const { name } of fresh) done(`Rotated token ${name}`);
  for (const { file } of holders) done(`Updated ${file}`);
  note("Restart the clients that hold the old value, and load `cordon env` again in open shells.");
}

export async function revoke(input: Input): Promise<void> {
  const instance = await input.instance();
  const name = input.args[0]!;
  requireKnown(name, requireTokens(instance).map((token) => token.name));
  await confirm(input, `Revoke token ${name}?`);

  using _lock = await lockFolder(dirname(instance.configPath));
  using changes = new FileChanges();
  writeTokens(changes, instance.tokensPath, requireTokens(instance).filter((token) => token.name !== name));
  changes.commit();
  await announceTokens(instance);
  done(`Revoked token ${name}`);

  // Only now, so that an agent cannot keep its token by spoiling its own settings.
  for (const record of readInstalled(instance).filter((record) => record.name === name)) {
    try {
      await replaceToken(changes, instance, record, undefined);
      changes.commit();
      done(`Updated ${record.file}`);
    } catch (error) {
      warn(explain(error));
    }
  }
  note(`To issue a new one, run \`${commandFor(instance, "token rotate", name)}\`.`);
}

function requireTokens(instance: Instance): Token[] {
  const tokens = readTokens(instance.tokensPath);
  if (!tokens) {
    throw new CordonError("this instance has no tokens", `Make one with \`${commandFor(instance, "setup")}\`.`);
  }
  return tokens;
}

function requireKnown(name: string, names: readonly string[]): void {
  if (names.includes(name)) return;
  // The name is not echoed: it may be a token's value.
  throw new CordonError(
    "there is no token of that name",
    names.length > 0 ? suggest(name, [...new Set(names)]) : undefined,
  );
}

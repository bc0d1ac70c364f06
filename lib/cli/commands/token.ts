import { UsageError } from "../../base/errors.ts";
import { exists } from "../../base/files.ts";
import { commandFor } from "../../config/command_line.ts";
import { loadUncheckedConfig } from "../../config/load.ts";
import { requireNotMoved } from "../../project/identity/moved.ts";
import { SETUP_AGENTS } from "../../agents/agents.ts";
import { revokeWithAgents, rotateWithAgents } from "../../agents/tokens.ts";
import { readInstalled } from "../../agents/settings/installed.ts";
import { DEFAULT_TOKEN, readTokens } from "../../policy/token_file.ts";
import { requireToken } from "../../project/tokens.ts";
import type { Input } from "../command.ts";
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
  const { fresh, holders } = await rotateWithAgents(instance, input.args);
  await announceTokens(instance);

  for (const { name } of fresh) done(`Rotated token ${name}`);
  for (const { file } of holders) done(`Updated ${file}`);
  note("Restart the clients that hold the old value, and load `cordon env` again in open shells.");
  for (const { name } of holders) {
    const copy = SETUP_AGENTS[name]?.tokenCopy;
    if (copy) note(copy);
  }
}

export async function revoke(input: Input): Promise<void> {
  const instance = await input.instance();
  const name = input.args[0]!;
  requireToken(instance, name);
  await confirm(input, `Revoke token ${name}?`);

  const { updated, failures } = await revokeWithAgents(instance, name);
  await announceTokens(instance);
  done(`Revoked token ${name}`);
  for (const file of updated) done(`Updated ${file}`);
  failures.forEach(warn);
  note(`To issue a new one, run \`${commandFor(instance, "token rotate", name)}\`.`);
}

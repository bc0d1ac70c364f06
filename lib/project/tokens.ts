// Who gets a proxy token, and how tokens are replaced and withdrawn. Hold the lock on the config's folder.

import { CordonError } from "../base/errors.ts";
import { exists, type FileChanges } from "../base/files.ts";
import { suggest } from "../base/suggest.ts";
import { commandFor } from "../config/command_line.ts";
import type { Instance } from "../config/instance.ts";
import { DEFAULT_TOKEN, newToken, readTokens, type Token, writeTokens } from "../policy/token_file.ts";
import type { Project } from "./project.ts";

/** An agent whose settings send it through the proxy. */
export interface ConfiguredAgent {
  readonly name: string;
  readonly holdsToken: boolean;
  /** Its settings were made for another folder, and have come along from there. */
  readonly isStray: boolean;
}

export interface TokenRequest {
  /** The agent that `setup` was run for. */
  readonly named: string | undefined;
  readonly agents: readonly ConfiguredAgent[];
  /** The project was moved or copied from one that has tokens. */
  readonly relocated: boolean;
}

/** Issues the tokens that setup owes, and gives all. A revoked one comes back only by name, or the default by none. */
export function issueTokens(changes: FileChanges, { tokensPath }: Instance, request: TokenRequest): Token[] {
  const { named, agents, relocated } = request;
  const present = readTokens(tokensPath);
  // Where there have been tokens, an agent that holds none has had it revoked.
  const isOwed = ({ holdsToken, isStray }: ConfiguredAgent): boolean =>
    (isStray || !present) && (holdsToken || (!present && !relocated));
  const names = new Set([
    ...!present || !named ? [DEFAULT_TOKEN] : [],
    ...named ? [named] : [],
    ...agents.filter(isOwed).map(({ name }) => name),
  ]);
  const fresh = [...names].filter((name) => !present?.some((token) => token.name === name)).map(newToken);
  const tokens = [...present ?? [], ...fresh];
  if (fresh.length > 0) writeTokens(changes, tokensPath, tokens);
  return tokens;
}

/** Replaces the named tokens, or else all that are not revoked, and gives the new ones. */
export function rotateTokens(
  changes: FileChanges,
  instance: Instance,
  { names, agents }: { readonly names: readonly string[]; readonly agents: readonly string[] },
): Token[] {
  const tokens = requireTokens(instance);
  const current = tokens.map(({ name }) => name);
  for (const name of names) requireKnown(name, [...current, DEFAULT_TOKEN, ...agents]);
  const fresh = (names.length > 0 ? names : current).map(newToken);
  if (fresh.length === 0) {
    throw new CordonError("every token is revoked", `Name one to issue, such as "${DEFAULT_TOKEN}".`);
  }
  const byName = new Map([...tokens, ...fresh].map((token) => [token.name, token]));
  writeTokens(changes, instance.tokensPath, [...byName.values()]);
  return [...byName.values()].filter((token) => fresh.includes(token));
}

/** The file stays even with no token in it, since a project without one has open routes. */
export function revokeToken(changes: FileChanges, { tokensPath }: Instance, name: string): void {
  const tokens = readTokens(tokensPath);
  if (tokens) writeTokens(changes, tokensPath, tokens.filter((token) => token.name !== name));
}

/** Throws unless there is a token of this name. */
export function requireToken(instance: Instance, name: string): void {
  requireKnown(name, requireTokens(instance).map((token) => token.name));
}

/** Whether `cordon run` must make a token: a listener asks for one, and the project has never had any. */
export function needsRunToken({ instance, config }: Project): boolean {
  return config.listeners.some(({ require_token }) => require_token) && !exists(instance.tokensPath);
}

function requireTokens(instance: Instance): Token[] {
  const tokens = readTokens(instance.tokensPath);
  if (tokens) return tokens;
  throw new CordonError("this instance has no tokens", `Make one with \`${commandFor(instance, "setup")}\`.`);
}

function requireKnown(name: string, names: readonly string[]): void {
  if (names.includes(name)) return;
  // The name is not echoed: it may be a token's value.
  throw new CordonError(
    "there is no token of that name",
    names.length > 0 ? suggest(name, [...new Set(names)]) : undefined,
  );
}

// When a keyring entry's refresh token is rotated, any copy of the old one goes stale, and to send that would end the
// login. So each entry has a list of its tokens' digests, by which a copy finds the entry that carries the login on.

import { sha256 } from "../../base/bytes.ts";
import { listFolder, readText, writeAtomic } from "../../base/files.ts";
import { parseObject } from "../../config/json.ts";
import type { RefOf } from "../../secrets/sources/source.ts";
import { describeSecret } from "../../secrets/sources/sources.ts";
import { grantsFolder } from "./grant_lock.ts";

const VERSION = 1;
/** The first token is always kept, since it is the likeliest to have been copied. */
const MAX_LATER_TOKENS = 1000;

export interface GrantHistory {
  readonly entry: RefOf<"keyring">;
  /** Digests, oldest first. All but the last are spent. */
  readonly tokens: readonly string[];
}

async function digestOf(text: string): Promise<string> {
  return (await sha256(text)).slice(0, 32);
}

/** The history of the entry through which a token was spent, if it was. Call it under that token's lock. */
export async function historyOfSpent(token: string): Promise<GrantHistory | undefined> {
  const digest = await digestOf(token);
  return listFolder(grantsFolder()).filter((name) => name.endsWith(".history"))
    .map((name) => readHistory(`${grantsFolder()}/${name}`))
    .find((history) => history?.tokens.slice(0, -1).includes(digest));
}

/** Whether the token that a history's entry holds now is still of that login. Call it under the entry's lock. */
export async function continues({ entry, tokens }: GrantHistory, stored: string): Promise<boolean> {
  const now = readHistory(await pathOf(entry))?.tokens;
  return now?.[0] === tokens[0] && now!.includes(await digestOf(stored));
}

/** Notes that the entry's `stored` token has given way to `next`. A new login starts a new list. */
export async function recordRotation(entry: RefOf<"keyring">, stored: string, next: string): Promise<void> {
  const path = await pathOf(entry);
  const [from, to] = [await digestOf(stored), await digestOf(next)];
  const known = readHistory(path)?.tokens;
  const [first, ...later] = new Set([...known?.includes(from) ? known : [from], to]);
  const { service, account } = entry;
  const tokens = [first, ...later.slice(-MAX_LATER_TOKENS)];
  writeAtomic(path, JSON.stringify({ version: VERSION, service, account, tokens }), 0o600);
}

async function pathOf(entry: RefOf<"keyring">): Promise<string> {
  return `${grantsFolder()}/${await digestOf(describeSecret(entry))}.history`;
}

function readHistory(path: string): GrantHistory | undefined {
  const { version, service, account, tokens } = parseObject(readText(path) ?? "");
  if (version !== VERSION || !Array.isArray(tokens)) return undefined;
  return { entry: { source: "keyring", service: String(service), account: String(account) }, tokens };
}

// A refresh token may be good for one use, and a second use may revoke the whole grant. So whoever reads one in order
// to spend, move or replace it holds the lock of its place, in any process. To spend it takes the token's own lock as
// well, since a link or a copy puts one token in two places.

import { sha256 } from "../../base/bytes.ts";
import { messageOf } from "../../base/errors.ts";
import type { Logger } from "../../base/log.ts";
import { pollUntil } from "../../base/time.ts";
import { homeFolder } from "../../config/instance.ts";
import type { SecretRef } from "../../config/types/secret_ref.ts";
import { SecretError } from "../../secrets/secret.ts";
import { describeSecret } from "../../secrets/sources/sources.ts";

const WAIT_MS = 45_000;

const held = new Set<Promise<void>>();

/** It follows no XDG variable, since all who share a keyring must meet here, however they were started. */
export function grantsFolder(): string {
  return `${homeFolder()}/.local/state/cordon/grants`;
}

export interface LockOptions {
  readonly signal?: AbortSignal;
  /** Runs before each try, and may throw to end the wait. */
  readonly beforeTry?: () => Promise<void>;
}

/** Locks the refresh token at `ref` until disposed, or until the process ends. Throws a `SecretError`. */
export async function lockGrant(ref: SecretRef, options: LockOptions = {}): Promise<Disposable> {
  return await lockFile((await sha256(describeSecret(ref))).slice(0, 32), options);
}

/** Locks a token wherever it is kept. Tokens share 256 files, since a file for each would pile up. */
export async function lockToken(token: string, options: LockOptions): Promise<Disposable> {
  return await lockFile(`token-${(await sha256(token)).slice(0, 2)}`, options);
}

async function lockFile(name: string, { signal, beforeTry }: LockOptions): Promise<Disposable> {
  using lock = new DisposableStack();
  const file = lock.use(await openLockFile(name));
  const isOver = await pollUntil(WAIT_MS, async () => {
    await beforeTry?.();
    return signal?.aborted || await file.tryLock(true);
  });
  if (signal?.aborted) throw new SecretError("Cordon is stopping", "Try again once it has started.");
  if (!isOver) {
    throw new SecretError("another refresh of this login has not ended", "See the log of each Cordon that uses it.");
  }
  const { promise, resolve } = Promise.withResolvers<void>();
  held.add(promise);
  lock.defer(() => {
    held.delete(promise);
    resolve();
  });
  return lock.move();
}

/** Resolves once each refresh that this process has under way has stored its result. */
export async function refreshesEnded(log: Logger): Promise<void> {
  if (held.size > 0) log.info("waiting for a token refresh, so that its result is not lost");
  await Promise.all(held);
}

async function openLockFile(name: string): Promise<Deno.FsFile> {
  try {
    await Deno.mkdir(grantsFolder(), { recursive: true, mode: 0o700 });
    return await Deno.open(`${grantsFolder()}/${name}.lock`, { write: true, create: true, mode: 0o600 });
  } catch (error) {
    const fix = "Make ~/.local/state/cordon a folder that you can write to.";
    throw new SecretError("the refresh token cannot be locked", fix, { detail: messageOf(error) });
  }
}

// Spending a refresh token: lock, read, send, store the next one, unlock.

import { utf8 } from "../../base/bytes.ts";
import { explain, messageOf } from "../../base/errors.ts";
import { pollUntil, within } from "../../base/time.ts";
import type { SecretRef } from "../../config/types/secret_ref.ts";
import { isOwnEntry } from "../../secrets/keyring/keyring.ts";
import { SecretError } from "../../secrets/secret.ts";
import { describeSecret } from "../../secrets/sources/sources.ts";
import type { AuthContext } from "../auth_type.ts";
import { oneLineOf } from "../fixed.ts";
import { GrantJournal } from "./grant_journal.ts";
import { lockGrant } from "./grant_lock.ts";
import type { TokenReply } from "./token_request.ts";

const STORE_RETRY_MS = 2000;
/** A keyring that takes longer may be waiting for the user, who might stop Cordon instead. */
const SLOW_KEYRING_MS = 2000;

/** A refresh token that has taken the place of the stored one. */
interface Rotation {
  readonly ref: SecretRef;
  readonly stored: string;
  readonly next: string;
  readonly journal: GrantJournal;
}

/** Gives the newest refresh token to `send`, and returns its reply only once any new token in that is safe. */
export async function spendRefreshToken(
  ref: SecretRef,
  context: AuthContext,
  send: (refreshToken: string) => Promise<TokenReply>,
): Promise<TokenReply> {
  using lock = new DisposableStack();
  lock.use(await lockGrant(ref, context.signal));
  const reader = context.secrets.reader(ref);
  // Another Cordon may have written to the keyring, but writes to no other source.
  const stored = await (isOwnEntry(ref) ? reader.useFresh(oneLineOf) : reader.use(oneLineOf));
  const journal = await GrantJournal.of(stored);
  const current = await journal.read() ?? stored;

  const reply = await send(current);
  // However little use the rest of a success is, a new token in it may be the only one that works.
  const { refresh_token: issued } = reply.content;
  const next = reply.status < 300 && typeof issued === "string" && /^[ -~]+$/.test(issued) ? issued : current;
  const rotation = { ref, stored, next, journal };
  if (next === stored || await store(rotation, context)) return reply;

  context.log.error("a new refresh token is only in memory; mend the keyring or the disk before Cordon stops", {
    secret: describeSecret(ref),
  });
  storeInTheEnd(rotation, context, lock.move());
  const fix = "Unlock the keyring, or free some disk space. Cordon keeps trying, so leave it running.";
  throw new SecretError("the new refresh token cannot be stored", fix);
}

/** Writes to the keyring, and to the journal only if that fails or is slow. Tells whether either has the token. */
async function store(rotation: Rotation, context: AuthContext): Promise<boolean> {
  const { ref, next, journal } = rotation;
  const writing = writeBack(rotation, context);
  const isInKeyring = await within(SLOW_KEYRING_MS, succeeds(writing), () => false);
  const isInJournal = !isInKeyring && await succeeds(journal.write(next));
  try {
    await writing;
  } catch (error) {
    const fields = { secret: describeSecret(ref), cause: explain(error) };
    if (isInJournal) context.log.warn("a new refresh token is kept in an encrypted file, not in its source", fields);
    else context.log.debug("a new refresh token was not stored", fields);
    return isInJournal;
  }
  try {
    journal.remove();
  } catch (error) {
    context.log.debug("a spent journal was left behind", { cause: messageOf(error) });
  }
  return true;
}

function succeeds(work: Promise<void>): Promise<boolean> {
  return work.then(() => true, () => false);
}

async function writeBack({ ref, stored, next }: Rotation, { secrets }: AuthContext): Promise<void> {
  if (!isOwnEntry(ref)) {
    const fix = 'Log in again, and keep that refresh token with source = "keyring".';
    throw new SecretError("the server rotates refresh tokens, and Cordon can write only to the keyring", fix);
  }
  // A login that the user has stored or deleted meanwhile must not be overwritten.
  await secrets.store(ref, utf8(next), { replacing: utf8(stored) });
}

/** Keeps the lock, so that nobody sends the spent token, and tries until the new one is stored or Cordon stops. */
async function storeInTheEnd(rotation: Rotation, context: AuthContext, lock: Disposable): Promise<void> {
  using _ = lock;
  const isStopping = (): boolean => context.signal?.aborted ?? false;
  for (let isLast = false; !isLast;) {
    isLast = await pollUntil(STORE_RETRY_MS, isStopping);
    if (await store(rotation, context)) return;
  }
  context.log.error("a new refresh token is lost; log in again", { secret: describeSecret(rotation.ref) });
}

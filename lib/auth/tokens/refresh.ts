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
import { continues, type GrantHistory, historyOfSpent, recordRotation } from "./grant_history.ts";
import { lockGrant, lockToken } from "./grant_lock.ts";
import type { TokenReply } from "./token_request.ts";

const STORE_RETRY_MS = 2000;
/** A keyring that takes longer may be waiting for the user, who might stop Cordon instead. */
const SLOW_KEYRING_MS = 2000;

/** Places that a login may pass through: each is a keyring entry that took over from a copy. */
const MAX_HANDOVERS = 8;

/** A refresh token as its source holds it, and the locks on both. */
interface Grant {
  readonly ref: SecretRef;
  readonly stored: string;
  readonly locks: DisposableStack;
}

/** A refresh token that has taken the place of the stored one. */
interface Rotation extends Pick<Grant, "ref" | "stored"> {
  readonly next: string;
  readonly journal: GrantJournal;
}

/** The rotations that are only in this process's memory, each with a way to try storing it again. */
const unstored = new Map<Rotation, () => Promise<boolean>>();

/** Gives the newest refresh token to `send`, and returns its reply only once any new token in that is safe. */
export async function spendRefreshToken(
  ref: SecretRef,
  context: AuthContext,
  send: (refreshToken: string) => Promise<TokenReply>,
): Promise<TokenReply> {
  const grant = await findGrant(ref, context);
  using locks = grant.locks;
  const { stored } = grant;
  const journal = await GrantJournal.of(stored);
  const current = await journal.read() ?? stored;

  const reply = await send(current);
  // However little use the rest of a success is, a new token in it may be the only one that works.
  const { refresh_token: issued } = reply.content;
  const next = reply.status < 300 && typeof issued === "string" && /^[ -~]+$/.test(issued) ? issued : current;
  const rotation = { ref: grant.ref, stored, next, journal };
  // A token that came from the journal is still there, whether or not it can be written anywhere now.
  if (next === stored || await store(rotation, context) || next === current) return reply;

  context.log.error("a new refresh token is only in memory; mend the keyring or the disk before Cordon stops", {
    secret: describeSecret(grant.ref),
  });
  storeInTheEnd(rotation, context, locks.move());
  throw cannotStore();
}

function cannotStore(): SecretError {
  const fix = "Unlock the keyring, or free some disk space. Cordon keeps trying, so leave it running.";
  return new SecretError("the new refresh token cannot be stored", fix);
}

/** The login at `ref`; or, if that is a stale copy, the keyring entry that has its successor. */
async function findGrant(ref: SecretRef, context: AuthContext): Promise<Grant> {
  let spent: GrantHistory | undefined;
  for (let handovers = 0; handovers < MAX_HANDOVERS; handovers++) {
    const grant = await openGrant(spent?.entry ?? ref, context).catch((error) => {
      throw spent ? staleCopy(spent, messageOf(error)) : error;
    });
    using locks = grant.locks;
    // The entry may hold another account's login by now.
    if (spent && !await continues(spent, grant.stored)) break;
    spent = await historyOfSpent(grant.stored);
    if (!spent || describeSecret(spent.entry) === describeSecret(grant.ref)) return { ...grant, locks: locks.move() };
  }
  throw staleCopy(spent!, "that entry holds another login now");
}

function staleCopy({ entry }: GrantHistory, cause: string): SecretError {
  return new SecretError(
    `the refresh token is a copy of one that was spent through ${describeSecret(entry)}, and ${cause}`,
    "Log in again and store the new refresh token, or have this route use that entry.",
  );
}

async function openGrant(ref: SecretRef, { secrets, signal }: AuthContext): Promise<Grant> {
  using locks = new DisposableStack();
  const isHere = (rotation: Rotation): boolean => describeSecret(rotation.ref) === describeSecret(ref);
  locks.use(await lockGrant(ref, { signal, beforeTry: () => requireStored(isHere) }));
  const reader = secrets.reader(ref);
  // Another Cordon may have written to the keyring, but writes to no other source.
  const stored = await (isOwnEntry(ref) ? reader.useFresh(oneLineOf) : reader.use(oneLineOf));
  locks.use(await lockToken(stored, { signal, beforeTry: () => requireStored((other) => other.stored === stored) }));
  return { ref, stored, locks: locks.move() };
}

/** A rotation that is only in memory keeps its locks, so waiting for them is no use unless it can now be stored. */
async function requireStored(matches: (rotation: Rotation) => boolean): Promise<void> {
  for (const [rotation, retry] of unstored) if (matches(rotation) && !await retry()) throw cannotStore();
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

async function writeBack({ ref, stored, next }: Rotation, { secrets, log }: AuthContext): Promise<void> {
  if (!isOwnEntry(ref)) {
    const fix = 'Log in again, and keep that refresh token with source = "keyring".';
    throw new SecretError("the server rotates refresh tokens, and Cordon can write only to the keyring", fix);
  }
  await recordRotation(ref, stored, next).catch((error) =>
    log.warn("a copy of a spent refresh token would not be recognised", { cause: messageOf(error) })
  );
  // A login that the user has stored or deleted meanwhile must not be overwritten.
  await secrets.store(ref, utf8(next), { replacing: utf8(stored) });
}

/** Keeps the locks, so that nobody sends the spent token, and tries until the new one is stored or Cordon stops. */
async function storeInTheEnd(rotation: Rotation, context: AuthContext, locks: DisposableStack): Promise<void> {
  using _ = locks;
  let attempt: Promise<boolean> | undefined;
  const retry = (): Promise<boolean> =>
    attempt ??= store(rotation, context).then((isStored) => {
      if (isStored) locks.dispose();
      else attempt = undefined;
      return isStored;
    });
  unstored.set(rotation, retry);
  locks.defer(() => unstored.delete(rotation));
  const isStopping = (): boolean => context.signal?.aborted ?? false;
  for (let isLast = false; !isLast;) {
    isLast = await pollUntil(STORE_RETRY_MS, isStopping);
    if (await retry()) return;
  }
  context.log.error("a new refresh token is lost; log in again", { secret: describeSecret(rotation.ref) });
}

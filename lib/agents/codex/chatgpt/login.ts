// Moving Codex's ChatGPT login into the keyring, and back. A refresh token is good for one use, and a second use ends
// the login. So the steps are ordered such that, wherever they stop, the newest token is kept and only one side uses it.

import { GrantJournal, newestRefreshToken } from "../../../auth/tokens/grant_journal.ts";
import { lockGrant } from "../../../auth/tokens/grant_lock.ts";
import { fromUtf8, sha256, utf8 } from "../../../base/bytes.ts";
import { CordonError, ignore } from "../../../base/errors.ts";
import { FileChanges, readText } from "../../../base/files.ts";
import { dirname } from "../../../base/paths.ts";
import { shellWord } from "../../../base/shell.ts";
import type { Instance } from "../../../config/instance.ts";
import { isDummy, PLACEHOLDER } from "../../../config/placeholder.ts";
import type { RawTable } from "../../../config/schema.ts";
import type { Config } from "../../../config/types/config.ts";
import { peekJson } from "../../../config/json.ts";
import { type Consent, requireConsent } from "../../../project/keyring_users.ts";
import type { Project } from "../../../project/project.ts";
import { toolEnvironment } from "../../../secrets/tool_environment.ts";
import { storeInKeyring, systemKeyring } from "../../../secrets/keyring/keyring.ts";
import { secretText } from "../../../secrets/secret_text.ts";
import type { RefOf, SourceContext } from "../../../secrets/sources/source.ts";
import { codexHome } from "../folder.ts";
import { bareDummy, realTokenIn, refreshTokenIn, withDummies, withRefreshToken } from "./auth_file.ts";
import { type HeldLogin, heldLogin, isBorrowed, removeHeldLogin, usesEntry, writeHeldLogin } from "./held_login.ts";
import { changeRoutes } from "./route.ts";

// Long enough for a person to unlock the keyring.
const UNLOCK_MS = 120_000;

/** What came of giving a login back. */
export type Handover =
  | "returned"
  /** It belongs to the project that this one was copied from. */
  | "borrowed"
  /** The keyring no longer has it. */
  | "missing"
  /** Codex has another login, so this one stays in the keyring. */
  | "occupied";

/** A project's is in its own folder, wherever that is now. The user's depends on CODEX_HOME as it was then. */
export function authFileOf(instance: Instance, login?: HeldLogin): string {
  return login && instance.scope === "user" ? login.file : `${codexHome(instance)}/auth.json`;
}

export function entryOf({ account }: Pick<HeldLogin, "account">): RefOf<"keyring"> {
  return { source: "keyring", service: "cordon", account };
}

export function noLogin(instance: Instance): CordonError {
  const home = shellWord(dirname(authFileOf(instance)));
  const login = instance.scope === "user" ? "`codex login`" : `\`mkdir -p ${home} && CODEX_HOME=${home} codex login\``;
  const other = instance.scope === "user" ? "" : " For the login that plain `codex` uses, add --scope user.";
  return new CordonError(`there is no ChatGPT login in ${authFileOf(instance)}`, `Run ${login} first.${other}`);
}

/** Moves the login into the keyring, or mends an earlier move. Hold the lock on the config's folder. */
export async function takeLogin(
  { instance, config }: Project,
  consent: Consent,
): Promise<{ login: HeldLogin; config: Config }> {
  const file = authFileOf(instance);
  const earlier = heldLogin(instance, config);
  const token = realTokenIn(peekJson(file));
  // A copy of a project that logs in anew must not replace the login of its original.
  const kept = earlier && !(token && await isBorrowed(earlier, instance)) ? earlier : undefined;
  const account = kept?.account ?? `codex-chatgpt-${crypto.randomUUID().slice(0, 8)}`;
  using _lock = await lockGrant(entryOf({ account }));

  using changes = new FileChanges();
  let login = kept;
  if (token) {
    const dummy = bareDummy(readText(file)!);
    login = { account, config: instance.configPath, file, dummy, taken: await sha256(token) };
    const isOldCopy = login.taken === kept?.taken;
    if (kept && !isOldCopy) await requireConsent(entryOf(login), instance, consent);
    await store(changes, { login, token, isOldCopy }, contextFor(config));
  } else if (!login || await readEntry(login, contextFor(config)) === undefined) throw noLogin(instance);
  else if (holdsLogin(peekJson(file))) {
    throw new CordonError(`${file} holds another login`, "Run `codex logout`, and then this again.");
  } else if (!refreshTokenIn(peekJson(file))) changes.write(file, login.dummy, 0o600);

  try {
    // Only now that Codex has let go of the token may Cordon spend it.
    if (!usesEntry(config, account)) {
      config = changeRoutes(changes, instance, { remove: earlier?.account, add: account });
    }
  } finally {
    // Without its route the login is still safe: this can be run again, or undone.
    changes.commit();
  }
  return { login, config };
}

/** Gives Codex the newest refresh token, and takes the route out. Hold the lock on the config's folder. */
export async function returnLogin(
  instance: Instance,
  login: HeldLogin,
  { config, consent }: { config: Config | undefined; consent: Consent },
): Promise<Handover> {
  const file = authFileOf(instance, login);
  const context = contextFor(config);
  using _lock = await lockGrant(entryOf(login));
  const borrowed = await isBorrowed(login, instance);
  const stored = borrowed ? undefined : await readEntry(login, context);
  const token = stored && await newestRefreshToken(stored);

  const now = peekJson(file);
  const own = realTokenIn(now);
  const isOccupied = holdsLogin(now) && !(own && (own === token || await sha256(own) === login.taken));
  if (stored && !isOccupied) await requireConsent(entryOf(login), instance, consent);
  using changes = new FileChanges();
  if (usesEntry(config, login.account)) changeRoutes(changes, instance, { remove: login.account });
  if (token && !isOccupied) {
    changes.write(file, withRefreshToken(refreshTokenIn(now) ? readText(file)! : login.dummy, token), 0o600);
  } else if (refreshTokenIn(now) === PLACEHOLDER) changes.remove(file);
  changes.commit();
  if (borrowed) return "borrowed";
  if (token && isOccupied) return "occupied";

  if (stored) {
    await systemKeyring().remove(entryOf(login), context);
    (await GrantJournal.of(stored)).remove();
  }
  removeHeldLogin(changes, login);
  changes.commit();
  return token ? "returned" : "missing";
}

/** Has the record of a moved project's login name its new place, so that no later project at the old one gets it. */
export async function followMove(instance: Instance, config: Config): Promise<void> {
  const login = heldLogin(instance, config);
  if (!login || login.config === instance.configPath || await isBorrowed(login, instance)) return;
  using changes = new FileChanges();
  writeHeldLogin(changes, { ...login, config: instance.configPath, file: authFileOf(instance) });
  changes.commit();
}

/** The record comes first, so that no entry is ever without one; the dummy last, once the token has been read back. */
async function store(
  changes: FileChanges,
  { login, token, isOldCopy }: { login: HeldLogin; token: string; isOldCopy: boolean },
  context: SourceContext,
): Promise<void> {
  const before = await readEntry(login, context);
  writeHeldLogin(changes, login);
  // The token in a restored backup has probably been spent, and the keyring has its successor.
  const isNew = !isOldCopy || before === undefined;
  const entry = entryOf(login);
  if (isNew) await storeInKeyring(entry, utf8(token), context);
  try {
    if (realTokenIn(peekJson(login.file)) !== token) {
      throw new CordonError("Codex changed its login meanwhile", "Quit Codex, and run this again.");
    }
    changes.write(login.file, withDummies(readText(login.file)!), 0o600);
  } catch (error) {
    // Codex still has this login, so Cordon must not.
    if (before === undefined) await systemKeyring().remove(entry, context).catch(ignore);
    else if (isNew) await storeInKeyring(entry, utf8(before), context).catch(ignore);
    throw error;
  }
}

async function readEntry(login: HeldLogin, context: SourceContext): Promise<string | undefined> {
  const value = await systemKeyring().read(entryOf(login), context);
  return value && fromUtf8(secretText(value));
}

/** Whether auth.json holds anything that would be lost if it were replaced. */
function holdsLogin(data: RawTable): boolean {
  if (refreshTokenIn(data)) return refreshTokenIn(data) !== PLACEHOLDER;
  const harmless = ["auth_mode", "last_refresh"];
  return Object.entries(data).some(([name, value]) => value && !isDummy(value) && !harmless.includes(name));
}

function contextFor(config: Config | undefined): SourceContext {
  return { env: toolEnvironment(config), timeoutMs: UNLOCK_MS };
}

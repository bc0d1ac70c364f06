import { CordonError, messageOf } from "../base/errors.ts";
import type { Logger } from "../base/log.ts";
import { within } from "../base/time.ts";
import type { SecretRef } from "../config/types/secret_ref.ts";
import type { Config } from "../config/types/config.ts";
import { durationMs } from "../config/values.ts";
import { PromptGate } from "./cache/prompt_gate.ts";
import { noteFingerprint } from "./fingerprints.ts";
import { toolEnvironment } from "./tool_environment.ts";
import { isOwnEntry, storeInKeyring } from "./keyring/keyring.ts";
import { type ExpiryOf, SecretReader } from "./cache/reader.ts";
import { MAX_SECRET, Secret, SecretError } from "./secret.ts";
import { secretText } from "./secret_text.ts";
import type { SourceContext } from "./sources/source.ts";
import { describeSecret, sourceOf } from "./sources/sources.ts";

const TIMEOUT_MS = 15_000;
const CHECKS_AT_ONCE = 16;

/** A secret to try, and the route or listener that needs it. */
export interface SecretCheck {
  readonly owner: string;
  readonly ref: SecretRef;
  /** Throws a `SecretError` if the owner cannot use the value. */
  readonly accept: (secret: Secret) => unknown;
  /** As the owner gives it to `reader`. */
  readonly expiresAt?: ExpiryOf;
}

export interface ResolverOptions {
  /** Kills any source that is running. */
  readonly signal?: AbortSignal;
  /** Replaces every source's own deadline. */
  readonly timeoutMs?: number;
  /** Hears of renewals that fail. */
  readonly log?: Logger;
}

/** Every secret that failed a check. */
export class UnreadableSecrets extends CordonError {
  readonly causes: readonly SecretError[];

  constructor(message: string, causes: readonly SecretError[]) {
    super(message);
    this.causes = causes;
  }
}

/** How long a config keeps a secret, in ms; 0 if it is read for each request. */
function cacheTtlMs(ref: SecretRef, config: Config): number {
  return sourceOf(ref).constant ? Infinity : durationMs(ref.cache_ttl ?? config.secrets.cache_ttl);
}

/** A failure with what its source said, for the terminal and the log. */
export function describeFailure(error: SecretError): string {
  return error.detail ? `${error.message} (${error.detail})` : error.message;
}

/** The readers for one config's secrets. */
export class SecretResolver implements Disposable {
  readonly #config: Config;
  readonly #context: SourceContext;
  readonly #log: Logger | undefined;
  readonly #readers = new Map<string, { readonly ref: SecretRef; readonly reader: SecretReader }>();
  readonly #gates = new Map<SecretRef["source"], PromptGate>();

  constructor(config: Config, { log, ...options }: ResolverOptions = {}) {
    this.#config = config;
    this.#log = log;
    const { providers } = config.secrets;
    this.#context = { env: toolEnvironment(config), providers, ...options };
  }

  /** The reader for a reference, and for values that may state their own expiry. Equal references share one. */
  reader(ref: SecretRef, expiresAt?: ExpiryOf): SecretReader {
    const key = JSON.stringify([ref, expiresAt !== undefined]);
    if (!this.#readers.has(key)) this.#readers.set(key, { ref, reader: this.#makeReader(ref, expiresAt) });
    return this.#readers.get(key)!.reader;
  }

  /** Reads each distinct secret once, and gives the checks that failed. */
  async check(checks: readonly SecretCheck[]): Promise<Map<SecretCheck, SecretError>> {
    const failures = new Map<SecretCheck, SecretError>();
    const groups = Map.groupBy(checks, ({ ref, expiresAt }) => this.reader(ref, expiresAt)).entries();
    const attempt = async (reader: SecretReader, check: SecretCheck): Promise<void> => {
      try {
        await reader.use(check.accept);
      } catch (error) {
        if (!(error instanceof SecretError)) throw error;
        failures.set(check, error);
      }
    };
    await Promise.all(Array.from({ length: CHECKS_AT_ONCE }, async () => {
      for (const [reader, group] of groups) await Promise.all(group.map((check) => attempt(reader, check)));
    }));
    return failures;
  }

  /** Like `check`, but throws one error that lists every failure. */
  async require(checks: readonly SecretCheck[]): Promise<void> {
    const failures = await this.check(checks);
    if (failures.size === 0) return;
    const lines = checks.flatMap((check) => {
      const error = failures.get(check);
      return error
        ? `\n  ${check.owner} (${describeSecret(check.ref)}): ${describeFailure(error)}\n    ${error.fix}`
        : [];
    });
    throw new UnreadableSecrets(
      `${lines.length === 1 ? "1 secret" : `${lines.length} secrets`} cannot be read:${lines.join("")}`,
      [...failures.values()],
    );
  }

  /** Replaces the value of a keyring entry of Cordon's. A stop does not cut this short, lest the value be lost. */
  async store(ref: SecretRef, value: Uint8Array, { replacing }: { replacing?: Uint8Array } = {}): Promise<void> {
    if (!isOwnEntry(ref)) {
      throw new SecretError(
        "the secret is not in a keyring entry of Cordon's",
        "Store it with `cordon secret set NAME`.",
      );
    }
    try {
      await storeInKeyring(ref, value, { env: this.#context.env, replacing });
    } catch (error) {
      throw asSecretError(error);
    } finally {
      for (const { ref: other, reader } of this.#readers.values()) {
        if (describeSecret(other) === describeSecret(ref)) reader.forget();
      }
    }
  }

  /** Hears that the keyring has changed: drops its values and failures, and any read of it that is under way. */
  dropKeyringValues(): void {
    this.#gates.get("keyring")?.retry();
    for (const { ref, reader } of this.#readers.values()) if (ref.source === "keyring") reader.drop();
  }

  /** Ends every back-off. */
  retry(): void {
    for (const gate of this.#gates.values()) gate.retry();
    for (const { reader } of this.#readers.values()) reader.retry();
  }

  /** Drops the kept values but lets fetches finish, for requests that outlive a reload. */
  [Symbol.dispose](): void {
    for (const { reader } of this.#readers.values()) reader[Symbol.dispose]();
  }

  #makeReader(ref: SecretRef, expiresAt: ExpiryOf | undefined): SecretReader {
    const { prompts, longestPauseMs } = sourceOf(ref);
    if (prompts && !this.#gates.has(ref.source)) this.#gates.set(ref.source, new PromptGate(longestPauseMs));
    const gate = this.#gates.get(ref.source);
    const read = (): Promise<Secret> => this.#read(ref);
    return new SecretReader(gate ? () => gate.pass(read) : read, {
      ttlMs: cacheTtlMs(ref, this.#config),
      expiresAt,
      longestPauseMs,
      onRenewalFailure: (error) =>
        this.#log?.warn("a secret could not be renewed, and is used until it expires", {
          secret: describeSecret(ref),
          cause: describeFailure(error),
        }),
    });
  }

  async #read(ref: SecretRef): Promise<Secret> {
    const source = sourceOf(ref);
    const context = { timeoutMs: source.timeoutMs ?? TIMEOUT_MS, ...this.#context };
    let bytes: Uint8Array;
    try {
      // A program is killed at its deadline. This later one covers what cannot be killed, such as a dead mount.
      bytes = await within(context.timeoutMs + 1000, Promise.resolve(source.read(ref, context)), () => {
        throw new CordonError("the source gave no answer");
      });
    } catch (error) {
      throw asSecretError(error, source.prompts);
    }
    bytes = secretText(bytes);
    if (bytes.length === 0) throw new SecretError("the secret is empty", "Store a value in it.");
    if (bytes.length > MAX_SECRET) throw new SecretError("the secret is over 64 KiB", "Check what its source holds.");
    noteFingerprint(ref, bytes);
    return new Secret(bytes);
  }
}

/** What is left is a program that cannot run or had to be killed, as when its prompt went unanswered. */
function asSecretError(error: unknown, wholeSource?: boolean): SecretError {
  if (error instanceof SecretError) return error;
  const fix = (error instanceof CordonError && error.fix) || "Run `cordon doctor`.";
  return new SecretError(messageOf(error), fix, { wholeSource });
}

import { CordonError, ignore, messageOf } from "../base/errors.ts";
import { within } from "../base/time.ts";
import type { SecretRef } from "../config/types/secret_ref.ts";
import type { Config } from "../config/types/config.ts";
import { durationMs } from "../config/values.ts";
import { childEnvironment } from "./child_environment.ts";
import { SecretReader } from "./reader.ts";
import { MAX_SECRET, Secret, SecretError } from "./secret.ts";
import { secretText } from "./secret_text.ts";
import type { SourceContext } from "./source.ts";
import { describeSecret, sourceOf } from "./sources.ts";

const TIMEOUT_MS = 15_000;
// An approval in the 1Password app lapses after ten idle minutes; half of that leaves a margin.
const APPROVAL_MS = 5 * 60_000;
const CHECKS_AT_ONCE = 16;

/** A secret to try, and the route or listener that needs it. */
export interface SecretCheck {
  readonly owner: string;
  readonly ref: SecretRef;
  /** Throws a `SecretError` if the owner cannot use the value. */
  readonly accept: (secret: Secret) => unknown;
}

/** A failure with what its source said, for the terminal and the log. */
export function describeFailure(error: SecretError): string {
  return error.detail ? `${error.message} (${error.detail})` : error.message;
}

/** The readers for one config's secrets. */
export class SecretResolver implements Disposable {
  readonly #config: Config;
  readonly #context: SourceContext;
  readonly #readers = new Map<string, SecretReader>();
  readonly #approvals = new Map<string, { readonly first: Promise<void>; until: number }>();

  /** `signal` kills any source that is running. `timeoutMs` replaces every source's own deadline. */
  constructor(config: Config, options: Pick<SourceContext, "signal" | "timeoutMs"> = {}) {
    this.#config = config;
    const { providers } = config.secrets;
    this.#context = { env: childEnvironment(config), providers, ...options };
  }

  /** The reader for a reference. Equal references share one. */
  reader(ref: SecretRef): SecretReader {
    const key = JSON.stringify(ref);
    let reader = this.#readers.get(key);
    if (!reader) {
      const ttlMs = sourceOf(ref).constant ? Infinity : durationMs(ref.cache_ttl ?? this.#config.secrets.cache_ttl);
      reader = new SecretReader(() => sourceOf(ref).prompts ? this.#readInTurn(ref) : this.#read(ref), ttlMs);
      this.#readers.set(key, reader);
    }
    return reader;
  }

  /** Reads each distinct secret once, and gives the checks that failed. */
  async check(checks: readonly SecretCheck[]): Promise<Map<SecretCheck, SecretError>> {
    const failures = new Map<SecretCheck, SecretError>();
    const groups = Map.groupBy(checks, ({ ref }) => this.reader(ref)).entries();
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
    throw new CordonError(
      `${lines.length === 1 ? "1 secret" : `${lines.length} secrets`} cannot be read:${lines.join("")}`,
    );
  }

  /** Drops the kept values but lets fetches finish, for requests that outlive a reload. */
  [Symbol.dispose](): void {
    for (const reader of this.#readers.values()) reader.forget();
  }

  /** After a pause or a failure, lets one read finish before others begin, so that the user is asked only once. */
  async #readInTurn(ref: SecretRef): Promise<Secret> {
    let approval = this.#approvals.get(ref.source);
    let read: Promise<Secret>;
    if (approval && Date.now() < approval.until) {
      read = approval.first.then(() => this.#read(ref));
    } else {
      read = this.#read(ref);
      approval = { first: read.then(ignore, ignore), until: Infinity };
      this.#approvals.set(ref.source, approval);
    }
    try {
      const secret = await read;
      approval.until = Date.now() + APPROVAL_MS;
      return secret;
    } catch (error) {
      approval.until = 0;
      throw error;
    }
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
      if (error instanceof SecretError) throw error;
      throw new SecretError(messageOf(error), (error instanceof CordonError && error.fix) || "Run `cordon doctor`.");
    }
    bytes = secretText(bytes);
    if (bytes.length === 0) throw new SecretError("the secret is empty", "Store a value in it.");
    if (bytes.length > MAX_SECRET) throw new SecretError("the secret is over 64 KiB", "Check what its source holds.");
    return new Secret(bytes);
  }
}

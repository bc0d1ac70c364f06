import { fromUtf8 } from "../../base/bytes.ts";
import { type Environment, findProgram, run } from "../../base/subprocess.ts";
import type { SecretsConfig } from "../../config/types/config.ts";
import { fieldValue } from "./one_password_item.ts";
import { SecretError, type SecretErrorOptions } from "../secret.ts";
import type { RefOf, Source } from "./source.ts";

const WHOLE_SOURCE = { wholeSource: true };

// op exits with 1 for nearly everything, so failures are told apart by their text.
const FAILURES: readonly (readonly [RegExp, string, string, SecretErrorOptions?])[] = [
  [/isn't a vault/i, "1Password has no such vault", "Check the name in `op vault list`."],
  [/isn't an item/i, "1Password has no such item", "Check the name in `op item list --vault VAULT`."],
  [/more than one item/i, "several 1Password items have that name", "Use the item's ID."],
  [
    /too many requests/i,
    "1Password's rate limit was reached",
    "Wait, and set cache_ttl so that fewer reads are needed.",
    { rateLimited: true },
  ],
  [
    /not (currently )?signed in|no active session|could not find session token/i,
    "1Password is not signed in",
    "Unlock the 1Password app, or run `eval $(op signin)` and start Cordon from that shell.",
    WHOLE_SOURCE,
  ],
  [
    /no account found|no accounts configured/i,
    "op does not know the account",
    "Check `op account list`.",
    WHOLE_SOURCE,
  ],
  [
    /DecodeSACCredentials|service account deleted/i,
    "1Password refused the service account",
    "Check OP_SERVICE_ACCOUNT_TOKEN.",
    WHOLE_SOURCE,
  ],
  [
    /desktop app|authorization (prompt|timeout)/i,
    "the 1Password app gave no approval",
    "Unlock it and approve.",
    WHOLE_SOURCE,
  ],
];

/** Where `op` is, if it can be found. */
export function findOp(providers: SecretsConfig["providers"] = []): string | undefined {
  return findProgram(providers[0]?.path ?? "op");
}

/** A field of a 1Password item, or a file attached to it, read with the `op` CLI. */
export const onePassword: Source<RefOf<"1password">> = {
  timeoutMs: 60_000,
  prompts: true,
  // A failed call counts against the quota too.
  longestPauseMs: 5 * 60_000,
  describe: ({ vault, item, section, field }) => `op://${vault}/${item}/${section ? `${section}/` : ""}${field}`,
  async read(ref, context) {
    const { vault, item } = ref;
    const op = findOp(context.providers);
    if (!op) {
      throw new SecretError(
        "the 1Password CLI (op) was not found",
        "Install it, or set its path in secrets.providers.",
      );
    }
    const account = context.providers?.[0]?.account;
    const accountFlags = account ? ["--account", account] : [];
    const call = async (...args: string[]): Promise<Uint8Array> => {
      const output = await run([op, ...args], { ...context, env: opEnvironment(context.env) });
      if (output.code !== 0) throw failure(output.stderr);
      return output.stdout;
    };
    // The whole item, since --fields cannot put an id before a label, and may pick any one of a repeated label.
    const flags = ["--vault", vault, "--format", "json", ...accountFlags];
    const printed = await call("item", "get", ...item.startsWith("-") ? [...flags, "--", item] : [item, ...flags]);
    const json = fromUtf8(printed);
    printed.fill(0);
    const found = fieldValue(json, ref);
    return "reference" in found ? await call("read", found.reference, "--no-newline", ...accountFlags) : found;
  },
};

function opEnvironment(env: Environment): Environment {
  if (!env.OP_SERVICE_ACCOUNT_TOKEN) return env;
  // On macOS 26, op can otherwise hang on a privacy dialog for an app that it has no need of.
  return { OP_LOAD_DESKTOP_APP_SETTINGS: "false", OP_BIOMETRIC_UNLOCK_ENABLED: "false", ...env };
}

function failure(stderr: string): SecretError {
  const [, message = "op failed", fix = "Run `op vault list` to check the session.", options] =
    FAILURES.find(([pattern]) => pattern.test(stderr)) ?? [];
  // Only op's own error line is passed on; debug output could hold anything.
  const detail = /^\[ERROR\] (?:[\d/]+ [\d:]+ )?(.{1,400})/m.exec(stderr)?.[1];
  return new SecretError(message, fix, { ...options, detail });
}

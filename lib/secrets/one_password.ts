import { fromUtf8, utf8 } from "../base/bytes.ts";
import { type Environment, findProgram, run } from "../base/subprocess.ts";
import { isTable, type RawTable } from "../config/schema.ts";
import type { SecretsConfig } from "../config/types/config.ts";
import { SecretError } from "./secret.ts";
import type { RefOf, Source } from "./source.ts";

const RATE_LIMIT = /too many requests/i;
const NO_FIELD = [
  "the 1Password item has no such field",
  "Check the field's label, with its letter case, in `op item get ITEM --format json`.",
] as const;

// op exits with 1 for nearly everything, so failures are told apart by their text.
const FAILURES: readonly (readonly [RegExp, string, string])[] = [
  [RATE_LIMIT, "1Password's rate limit was reached", "Wait, and set cache_ttl so that fewer reads are needed."],
  [
    /not (currently )?signed in|no active session|could not find session token/i,
    "1Password is not signed in",
    "Unlock the 1Password app, or run `eval $(op signin)` and start Cordon from that shell.",
  ],
  [/no account found|no accounts configured/i, "op does not know the account", "Check `op account list`."],
  [/isn't a vault/i, "1Password has no such vault", "Check the name in `op vault list`."],
  [/isn't an item/i, "1Password has no such item", "Check the name in `op item list --vault VAULT`."],
  [/more than one item/i, "several 1Password items have that name", "Use the item's ID."],
  [/isn't a field|does not have a field/i, ...NO_FIELD],
  [
    /DecodeSACCredentials|service account deleted/i,
    "1Password refused the service account",
    "Check OP_SERVICE_ACCOUNT_TOKEN.",
  ],
  [/desktop app|authorization (prompt|timeout)/i, "the 1Password app gave no approval", "Unlock it and approve."],
];

/** Where `op` is, if it can be found. */
export function findOp(providers: SecretsConfig["providers"] = []): string | undefined {
  return findProgram(providers[0]?.path ?? "op");
}

/** A field of a 1Password item, read with the `op` CLI. */
export const onePassword: Source<RefOf<"1password">> = {
  timeoutMs: 60_000,
  prompts: true,
  describe: ({ vault, item, field }) => `op://${vault}/${item}/${field}`,
  async read({ vault, item, field }, context) {
    const op = findOp(context.providers);
    if (!op) {
      throw new SecretError(
        "the 1Password CLI (op) was not found",
        "Install it, or set its path in secrets.providers.",
      );
    }
    const account = context.providers?.[0]?.account;
    const flags = [
      ...["--vault", vault],
      // These characters are syntax in --fields, so such a label is picked from the whole item.
      ...(/[,."\\]/.test(field) ? [] : ["--fields", `label=${field}`]),
      ...["--format", "json"],
      ...(account ? ["--account", account] : []),
    ];
    const args = item.startsWith("-") ? [...flags, "--", item] : [item, ...flags];
    const output = await run([op, "item", "get", ...args], { ...context, env: opEnvironment(context.env) });
    if (output.code !== 0) throw failure(output.stderr);
    const fields = parseFields(fromUtf8(output.stdout));
    output.stdout.fill(0);
    return pickValue(fields, field);
  },
};

function opEnvironment(env: Environment): Environment {
  if (!env.OP_SERVICE_ACCOUNT_TOKEN) return env;
  // On macOS 26, op can otherwise hang on a privacy dialog for an app that it has no need of.
  return { OP_LOAD_DESKTOP_APP_SETTINGS: "false", OP_BIOMETRIC_UNLOCK_ENABLED: "false", ...env };
}

function failure(stderr: string): SecretError {
  const [, message = "op failed", fix = "Run `op vault list` to check the session."] =
    FAILURES.find(([pattern]) => pattern.test(stderr)) ?? [];
  // Only op's own error line is passed on; debug output could hold anything.
  const detail = /^\[ERROR\] (?:[\d/]+ [\d:]+ )?(.{1,400})/m.exec(stderr)?.[1];
  return new SecretError(message, fix, { detail, rateLimited: RATE_LIMIT.test(stderr) });
}

/** The fields in op's output, which is one field, a list of them or a whole item. */
function parseFields(json: string): RawTable[] {
  try {
    const parsed: unknown = JSON.parse(json);
    return [isTable(parsed) ? parsed.fields ?? parsed : parsed].flat().filter(isTable);
  } catch {
    // The parser's message would quote the output.
    throw new SecretError("op did not print JSON", "Check that op is version 2 or later.");
  }
}

function pickValue(fields: RawTable[], label: string): Uint8Array {
  const matches = fields.filter((field) =>
    (field.label ?? label) === label && ("label" in field || fields.length === 1)
  );
  if (matches.length === 0) throw new SecretError(...NO_FIELD);
  if (matches.length > 1) throw new SecretError("several fields of the item have that label", "Rename all but one.");
  const { value } = matches[0]!;
  if (typeof value !== "string") throw new SecretError("the 1Password field is empty", "Store the secret in it.");
  if (/^\[use 'op item get .*--reveal/.test(value)) throw new SecretError("op concealed the value", "Update op.");
  return utf8(value);
}

import { findProgram } from "../base/subprocess.ts";
import type { Config } from "../config/types/config.ts";
import { durationMs } from "../config/values.ts";
import { secretChecks } from "../daemon/secret_checks.ts";
import { systemKeyring } from "../secrets/keyring.ts";
import { findOp } from "../secrets/one_password.ts";
import { fail, ok, type Verdict, warn } from "./verdict.ts";

export function* checkProviders(config: Config): Generator<Verdict> {
  const refs = secretChecks(config).map(({ ref }) => ref);
  const fromOp = refs.filter(({ source }) => source === "1password");
  if (fromOp.length > 0 || config.secrets.providers.length > 0) {
    const op = findOp(config.secrets.providers);
    const missing = `op was not found at ${config.secrets.providers[0]?.path ?? "any place in PATH"}`;
    yield op ? ok(`op is ${op}`) : fail(missing, "Install the 1Password CLI, or set its path in secrets.providers.");
  }
  const uncached = config.routes.some(({ auth: { secret } }) =>
    fromOp.includes(secret) && durationMs(secret.cache_ttl ?? config.secrets.cache_ttl) === 0
  );
  if (uncached && Deno.env.get("OP_SERVICE_ACCOUNT_TOKEN")) {
    yield warn(
      "every request counts against the service account's daily quota",
      'Set cache_ttl = "5m" under [secrets].',
    );
  }
  if (refs.some(({ source }) => source === "keyring")) {
    const { program } = systemKeyring();
    const path = findProgram(program);
    yield path
      ? ok(`${program} is ${path}`)
      : fail(`${program} was not found`, "Install it, or add its folder to PATH.");
  }
}

import { findProgram } from "../base/subprocess.ts";
import { secretRefsOf } from "../config/entries.ts";
import { secretChecks } from "../daemon/secret_checks.ts";
import type { Project } from "../project/project.ts";
import { perRequestCost } from "../secrets/cache/read_cost.ts";
import { NoKeyringError } from "../secrets/keyring/backend.ts";
import { systemKeyring } from "../secrets/keyring/keyring.ts";
import { keyringAlternatives } from "../secrets/keyring/no_keyring.ts";
import { describeFailure, SecretResolver } from "../secrets/resolver.ts";
import { findOp } from "../secrets/sources/one_password.ts";
import { describeSecret } from "../secrets/sources/sources.ts";
import { fail, ok, type Verdict, warn } from "./verdict.ts";

export async function* checkSecrets({ config, instance }: Project): AsyncGenerator<Verdict> {
  using resolver = new SecretResolver(config);
  const checks = secretChecks(config);
  const failed = await resolver.check(checks);
  const lacksKeyring = failed.values().some((error) => error instanceof NoKeyringError);
  const alternatives = lacksKeyring ? keyringAlternatives(config, instance) : undefined;
  for (const check of checks) {
    const error = failed.get(check);
    const subject = `${check.owner} (${describeSecret(check.ref)})`;
    const otherwise = alternatives?.has(check.ref) ? ` With no keyring: ${alternatives.get(check.ref)}` : "";
    yield error ? fail(`${subject}: ${describeFailure(error)}`, error.fix + otherwise) : ok(`${subject} can be read`);
  }
}

export function* checkProviders({ config }: Project): Generator<Verdict> {
  const sources = new Set(secretRefsOf(config).map(({ source }) => source));
  if (sources.has("1password") || config.secrets.providers.length > 0) {
    const op = findOp(config.secrets.providers);
    const missing = `op was not found at ${config.secrets.providers[0]?.path ?? "any place in PATH"}`;
    yield op ? ok(`op is ${op}`) : fail(missing, "Install the 1Password CLI, or set its path in secrets.providers.");
  }
  const cost = perRequestCost(config);
  if (cost) yield warn(cost.message, cost.fix);
  if (sources.has("keyring")) {
    const { program } = systemKeyring();
    const path = findProgram(program);
    yield path
      ? ok(`${program} is ${path}`)
      : fail(`${program} was not found`, "Install it, or add its folder to PATH.");
  }
}

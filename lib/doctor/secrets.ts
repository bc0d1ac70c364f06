import type { Instance } from "../config/instance.ts";
import type { Config } from "../config/types/config.ts";
import { secretChecks } from "../daemon/secret_checks.ts";
import { NoKeyringError } from "../secrets/keyring/backend.ts";
import { keyringAlternatives } from "../secrets/keyring/no_keyring.ts";
import { describeFailure, SecretResolver } from "../secrets/resolver.ts";
import { describeSecret } from "../secrets/sources/sources.ts";
import { fail, ok, type Verdict } from "./verdict.ts";

export async function* checkSecrets(config: Config, instance: Instance): AsyncGenerator<Verdict> {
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

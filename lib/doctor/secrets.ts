import type { Config } from "../config/types/config.ts";
import { secretChecks } from "../daemon/secret_checks.ts";
import { describeFailure, SecretResolver } from "../secrets/resolver.ts";
import { describeSecret } from "../secrets/sources.ts";
import { fail, ok, type Verdict } from "./verdict.ts";

export async function* checkSecrets(config: Config): AsyncGenerator<Verdict> {
  using resolver = new SecretResolver(config);
  const checks = secretChecks(config);
  const failed = await resolver.check(checks);
  for (const check of checks) {
    const error = failed.get(check);
    const subject = `${check.owner} (${describeSecret(check.ref)})`;
    yield error ? fail(`${subject}: ${describeFailure(error)}`, error.fix!) : ok(`${subject} can be read`);
  }
}

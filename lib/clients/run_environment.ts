import { awsVariablesToUnset } from "../auth/aws/client_variables.ts";
import { usersEnvironment } from "../base/held_variables.ts";
import type { Environment } from "../base/subprocess.ts";
import type { Config } from "../config/types/config.ts";
import { withoutSecrets } from "../secrets/tool_environment.ts";

/** 1Password's sign-ins and settings. Any other `OP_` name may well be the program's own. */
const KNOWN_OP =
  /^OP_(?:SESSION|SERVICE_ACCOUNT|CONNECT|ACCOUNT|BIOMETRIC|CONFIG_DIR|CACHE|DEVICE|FORMAT|PLUGIN|LOAD_)/;

/** The whole environment of a program under `run`, and what to tell the user of the variables that it loses. */
export function runEnvironment(config: Config, ours: Environment): { env: Environment; warnings: string[] } {
  const { env, copies } = withoutSecrets(usersEnvironment(), config);
  const unset = variablesToUnset(config, ours);
  const kept = Object.entries(env).filter(([name]) => !name.startsWith("OP_") && !unset.includes(name));
  const lost = [
    ...copies.map(({ name, of }) => ({ name, cause: `it holds the secret that is in ${of}` })),
    ...Object.keys(env).filter((name) => name.startsWith("OP_") && !KNOWN_OP.test(name)).map((name) => ({
      name,
      cause: `OP_ names are taken to be 1Password's. To pass it, put \`env ${name}=VALUE\` before the program's name`,
    })),
  ];
  return {
    env: { ...Object.fromEntries(kept), ...ours },
    warnings: lost.filter(({ name }) => !(name in ours))
      .map(({ name, cause }) => `the program does not get ${name}: ${cause}.`),
  };
}

/** The user's variables that a client would prefer to our dummies. */
export function variablesToUnset(config: Config, ours: Environment): string[] {
  return awsVariablesToUnset(config).filter((name) => !(name in ours) && Deno.env.has(name));
}

import { routeSecretChecks } from "../auth/auth_types.ts";
import type { Listener } from "../config/types/listener.ts";
import type { Config } from "../config/types/config.ts";
import { requireSendable } from "../postgres/password.ts";
import type { SecretCheck } from "../secrets/resolver.ts";

/** A check for each secret of a config. `keep` may take a listener's password as it is read. */
export function secretChecks(config: Config, keep?: (listener: Listener) => SecretCheck["accept"]): SecretCheck[] {
  return [
    ...config.routes.flatMap(routeSecretChecks),
    ...config.listeners.map((listener): SecretCheck => ({
      owner: `listener ${listener.name}`,
      ref: listener.auth.secret,
      accept: keep?.(listener) ?? requireSendable,
    })),
  ];
}

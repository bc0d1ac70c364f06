import { routeSecretChecks } from "../auth/auth_types.ts";
import { awsKeysCheck } from "../auth/aws/keys.ts";
import type { Config } from "../config/types/config.ts";
import { requireSendable } from "../net/password.ts";
import type { SecretCheck } from "../secrets/resolver.ts";
import type { Passwords } from "./outbound.ts";

/** A check for each secret of a config. `keep` may take a listener's or the upstream proxy's password as it is read. */
export function secretChecks(config: Config, keep?: Passwords["keep"]): SecretCheck[] {
  const proxy = config.upstream_proxy;
  return [
    ...config.routes.flatMap(routeSecretChecks),
    ...config.listeners.map((listener): SecretCheck => ({
      owner: `listener ${listener.name}`,
      ...listener.auth.type === "aws_iam"
        ? awsKeysCheck(listener.auth.secret)
        : { ref: listener.auth.secret, accept: keep?.(listener) ?? requireSendable },
    })),
    ...proxy?.secret ? [{ owner: "upstream_proxy", ref: proxy.secret, accept: keep?.(proxy) ?? requireSendable }] : [],
  ];
}

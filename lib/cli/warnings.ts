// What the commands that use a proxy say when it will not do what its config suggests.

import { commandFor } from "../config/command_line.ts";
import type { Instance } from "../config/instance.ts";
import type { Config } from "../config/types/config.ts";
import { type LiveStatus, liveStatus, staleConfig } from "../daemon/control.ts";
import { DEFAULT_TOKEN, readTokens } from "../policy/token_file.ts";
import { warn } from "./output.ts";

/** Warns if the instance is running on an older config than its file holds, and tells whether it is. */
export async function warnIfStale(instance: Instance, known?: LiveStatus): Promise<boolean> {
  if (!(known ?? await liveStatus(instance).catch(() => undefined))?.stale) return false;
  const { message, fix } = staleConfig(instance);
  warn(`${message}. ${fix}`);
  return true;
}

/** For the commands that point a client at the proxy. */
export function warnIfTlsOff(config: Config): void {
  if (!config.tls.enabled && config.routes.length > 0) warn("TLS is not enabled, so HTTPS gets no credential.");
}

/** The token for `env` and `run`. It warns if one is needed and there is none. */
export function defaultToken(instance: Instance): string | undefined {
  const tokens = readTokens(instance.tokensPath);
  const token = tokens?.find(({ name }) => name === DEFAULT_TOKEN);
  if (tokens && !token) {
    warn(
      `there is no default token, so routed hosts will refuse. Run \`${
        commandFor(instance, "token rotate", DEFAULT_TOKEN)
      }\`.`,
    );
  }
  return token?.value;
}

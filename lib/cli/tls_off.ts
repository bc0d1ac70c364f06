import type { Config } from "../config/types/config.ts";
import { warn } from "./output.ts";

/** For the commands that point a client at the proxy. */
export function warnIfTlsOff(config: Config): void {
  if (!config.tls.enabled && config.routes.length > 0) warn("TLS is not enabled, so HTTPS gets no credential.");
}

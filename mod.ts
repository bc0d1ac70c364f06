/**
 * Cordon as a library: read and write its config, and run the proxy inside your own process.
 *
 * ```ts
 * const proxy = await startProxy(await loadConfig("cordon.toml"));
 * console.log(`set HTTPS_PROXY to ${proxy.url}`);
 * await proxy.stop();
 * ```
 *
 * @module
 */

export { loadConfig, parseConfig, serializeConfig } from "./lib/config/load.ts";
export { ConfigError, type ConfigProblem } from "./lib/config/schema.ts";
export type {
  Config,
  EgressConfig,
  Listener,
  Route,
  RouteAuth,
  RouteMatch,
  SecretRef,
  SecretsConfig,
  TlsConfig,
} from "./lib/config/types.ts";
export { type ProxyOptions, type RunningProxy, startProxy } from "./lib/daemon/start_proxy.ts";

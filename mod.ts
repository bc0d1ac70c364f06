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

export { loadUncheckedConfig as loadConfig, parseConfig, serializeConfig } from "./lib/config/load.ts";
export { ConfigError, type ConfigProblem } from "./lib/config/schema.ts";
export type { Config, EgressConfig, SecretsConfig, TlsConfig } from "./lib/config/types/config.ts";
export type { IsolateConfig } from "./lib/config/types/isolate.ts";
export type { Listener } from "./lib/config/types/listener.ts";
export type { Route, RouteAuth, RouteMatch, RouteRules } from "./lib/config/types/route.ts";
export type { SecretRef } from "./lib/config/types/secret_ref.ts";
export type { UpstreamProxyConfig } from "./lib/config/types/upstream_proxy.ts";
export { type ProxyOptions, type RunningProxy, startProxy } from "./lib/daemon/start_proxy.ts";

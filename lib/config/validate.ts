import { dirname } from "../base/paths.ts";
import { isolate } from "./keys/isolate.ts";
import { LISTENER } from "./keys/listener.ts";
import { ROUTE } from "./keys/route.ts";
import { checkProxyIsAnother, upstreamProxy } from "./keys/upstream_proxy.ts";
import {
  type Check,
  ConfigError,
  isTable,
  list,
  oneOf,
  optional,
  orElse,
  type Place,
  refine,
  report,
  table,
} from "./schema.ts";
import type { Config, TlsConfig } from "./types/config.ts";
import * as is from "./values.ts";

const writtenTls = table<Partial<TlsConfig>>({
  enabled: optional(is.flag),
  ca_cert_path: optional(is.filePath),
  ca_key_path: optional(is.filePath),
  upstream_ca_path: optional(is.filePath),
});

const tls: Check<TlsConfig> = refine(writtenTls, (written, place) => {
  const namesCa = written.ca_cert_path !== undefined || written.ca_key_path !== undefined;
  for (const key of ["ca_cert_path", "ca_key_path"] as const) {
    if ((written.enabled || namesCa) && written[key] === undefined) {
      report(place, key, "is missing", "Name a file for it, or run `cordon setup`. A missing CA is made at start.");
    }
  }
  if (namesCa && written.ca_cert_path === written.ca_key_path) {
    report(place, "ca_key_path", "is the certificate's file, which clients are given", "Keep the key in its own file.");
  }
  return { enabled: namesCa, ...written };
});

const provider = table<Config["secrets"]["providers"][number]>({
  type: oneOf("1password"),
  path: optional(is.program),
  account: optional(is.text),
});

const config = table<Config>({
  listen: is.port,
  tls: orElse(tls, {}),
  secrets: orElse(table({ cache_ttl: orElse(is.duration, "0s"), providers: orElse(list(provider), []) }), {}),
  egress: orElse(
    table({
      unmatched: orElse(oneOf("allow", "ask", "deny"), "allow"),
      allow: orElse(list(is.hostPattern), []),
      allow_private: orElse(list(is.hostOrRange), []),
    }),
    {},
  ),
  upstream_proxy: optional(upstreamProxy),
  isolate: optional(isolate),
  audit: optional(table({ path: is.filePath })),
  routes: orElse(list(ROUTE.check), []),
  listeners: orElse(list(LISTENER.check), []),
});

/** Checks raw data as the config at the absolute path `file`. A valid config passes through unchanged. */
export function validateConfig(raw: unknown, file: string): Config {
  const place: Place = { path: "", folder: dirname(file), problems: [] };
  if (!isTable(raw)) {
    throw new ConfigError(file, [{ place: "line 1", message: "is not a set of keys", fix: "Start with `listen`." }]);
  }
  const checked = config(raw, place);
  checkAcrossEntries(checked, place);
  checkProxyIsAnother(checked, place);
  if (place.problems.length > 0) throw new ConfigError(file, place.problems);
  return checked;
}

/** Rules that span entries. They run on a config with holes too, so that one pass reports everything. */
function checkAcrossEntries(
  { listen, tls, secrets, routes = [], listeners = [] }: Partial<Config>,
  place: Place,
): void {
  const owners = new Map<unknown, string>([[listen, "listen"]]);
  const claim = (value: string | number | undefined, key: string, fix: string): void => {
    if (value === undefined) return;
    const owner = owners.get(value);
    if (owner === undefined) owners.set(value, key);
    else report(place, key, `${JSON.stringify(value)} is already used by ${owner}`, fix);
  };
  const rename = "Give every route and listener a name of its own.";
  routes.forEach((route, index) => claim(route?.name, `routes[${index}].name`, rename));
  listeners.forEach((listener, index) => {
    claim(listener?.name, `listeners[${index}].name`, rename);
    claim(listener?.port, `listeners[${index}].port`, "Give every listener a port of its own.");
    const variable = listener?.url_env;
    if (variable !== undefined) claim(`$${variable}`, `listeners[${index}].url_env`, "Name a variable of its own.");
    if (listener?.client_tls === "require" && tls?.ca_cert_path === undefined) {
      report(
        place,
        `listeners[${index}].client_tls`,
        '"require" needs a CA',
        "Set tls.ca_cert_path and tls.ca_key_path.",
      );
    }
  });
  if ((secrets?.providers?.length ?? 0) > 1) {
    report(place, "secrets.providers[1]", "repeats the 1password provider", "Keep one.");
  }
}

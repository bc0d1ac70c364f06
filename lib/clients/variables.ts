import { awsVariables } from "../auth/aws/client_variables.ts";
import { googleVariables } from "../auth/google_key.ts";
import { CordonError } from "../base/errors.ts";
import { exists, type FileChanges } from "../base/files.ts";
import { usersEnvironment } from "../base/held_variables.ts";
import type { Environment } from "../base/subprocess.ts";
import { isAddress } from "../config/authority.ts";
import { dummyVariables } from "../config/entries.ts";
import { proxyUser } from "../config/instance.ts";
import type { Config } from "../config/types/config.ts";
import type { Project } from "../project/project.ts";
import { databaseUrl, urlWithToken } from "./database_url.ts";
import { nodeVariables } from "./node.ts";
import { trustVariables } from "./trust.ts";

// Clients differ in which spelling they read, and in which wins.
const PROXY_VARIABLES = ["HTTPS_PROXY", "https_proxy", "HTTP_PROXY", "http_proxy"];
const BYPASS_VARIABLES = ["NO_PROXY", "no_proxy"];
// One client's own spellings. They outrank those above, so each that the user has set is replaced.
const OWN_PROXY_VARIABLES = [
  ...["npm_config_https_proxy", "npm_config_proxy", "NPM_CONFIG_HTTPS_PROXY", "NPM_CONFIG_PROXY"],
  ...["YARN_HTTPS_PROXY", "YARN_HTTP_PROXY", "PIP_PROXY", "CARGO_HTTP_PROXY", "grpc_proxy"],
];
const OWN_BYPASS_VARIABLES = ["npm_config_noproxy", "NPM_CONFIG_NOPROXY", "no_grpc_proxy"];
const LOOPBACK = ["localhost", "127.0.0.1", "::1"];

export interface ClientSetting {
  readonly project: Project;
  readonly token: string | undefined;
  /** The variables of an agent's own settings, if ours are to be stored there. They outrank this process's. */
  readonly existing?: Environment;
}

/** The variables that send a client through Cordon. It makes the CA if need be, and refreshes the files that they name. */
export async function clientVariables(changes: FileChanges, setting: ClientSetting): Promise<Environment> {
  const { project: { instance, config }, token, existing } = setting;
  const shell = usersEnvironment();
  const inherited = (name: string): string[] => [existing?.[name] || [], shell[name] || []].flat().map(String);
  const context = { changes, instance, inherited, isolate: config.isolate };
  const variables: Record<string, string> = {};
  const set = (names: string[], value: string): void => names.forEach((name) => variables[name] = value);
  const isGiven = (name: string): boolean => inherited(name).length > 0;

  set([...PROXY_VARIABLES, ...OWN_PROXY_VARIABLES.filter(isGiven)], `http://127.0.0.1:${config.listen}`);
  set(BYPASS_VARIABLES, bypassList(config, BYPASS_VARIABLES.flatMap(inherited)));
  for (const name of OWN_BYPASS_VARIABLES.filter(isGiven)) variables[name] = bypassList(config, inherited(name));
  variables.PERL_LWP_ENV_PROXY = "1";
  Object.assign(variables, nodeVariables(context, existing));

  const { enabled, ca_cert_path: cert, ca_key_path: key } = config.tls;
  if (enabled && cert && key) {
    if (!exists(cert) || !exists(key)) await (await import("../tls/ca.ts")).ensureCa({ cert, key }, changes);
    Object.assign(variables, await trustVariables(context, cert));
    // Codex skips such names in its own settings.
    if (existing) delete variables.CODEX_CA_CERTIFICATE;
  }

  const dummies = dummyVariables(config);
  const taken = Object.keys(dummies).find((name) => name in variables);
  if (taken) {
    const fix = `In ${instance.configPath}, name the variable that clients read their key from.`;
    throw new CordonError(`placeholder_env would put a dummy key in ${taken}, which has another use`, fix);
  }
  Object.assign(variables, awsVariables(config, (name) => inherited(name)[0]));
  Object.assign(variables, dummies);
  Object.assign(variables, await googleVariables(changes, instance, config));
  if (config.listeners.some(({ require_token }) => require_token)) variables.PGPASSWORD = "";
  for (const listener of config.listeners) {
    const { name, url_env } = listener;
    if (url_env === undefined) continue;
    if (url_env in variables || url_env === "PGPASSWORD") {
      const fix = `Give it another url_env in ${instance.configPath}, such as DATABASE_URL.`;
      throw new CordonError(`listener ${name} would put its URL in ${url_env}, which has another use`, fix);
    }
    variables[url_env] = databaseUrl(config, listener);
  }
  return withToken(variables, instance.namespace, token);
}

/** The same variables with another token, or with none. */
export function withToken(variables: Environment, namespace: string, token: string | undefined): Environment {
  const login = token ? `${proxyUser(namespace)}:${encodeURIComponent(token)}@` : "";
  return Object.fromEntries(
    Object.entries(variables).map(([name, value]) => {
      if (PROXY_VARIABLES.includes(name) || OWN_PROXY_VARIABLES.includes(name)) {
        return [name, value.replace(/^http:\/\/(?:.*@)?/, () => `http://${login}`)];
      }
      return [name, name === "PGPASSWORD" ? token ?? "" : urlWithToken(value, token)];
    }),
  );
}

/** Loopback and the user's own entries, less any that would let a routed host go round the proxy. */
function bypassList({ routes }: Config, existing: readonly string[]): string {
  const entries = new Set([...LOOPBACK, ...existing.flatMap((list) => list.split(/[\s,]+/))]);
  const coversRoute = (entry: string): boolean => {
    if (entry.includes("/")) return routes.some(({ match: { host } }) => mayBeInRange(host, entry));
    const domain = entry.toLowerCase().replace(/^\*?\.|(?<=[^:]):\d+$|[[\]]/g, "").replace(/\.$/, "");
    const parent = `*${domain.slice(domain.indexOf("."))}`;
    // Clients take an entry to cover its subdomains, and Python's `requests` any name that ends with its text.
    const ending = /^\*?\./.test(entry) || isAddress(domain) ? `.${domain}` : domain;
    return routes.some(({ match: { host } }) => entry === "*" || host === parent || `.${host}`.endsWith(ending));
  };
  return [...entries].filter((entry) => entry !== "" && !coversRoute(entry)).join(",");
}

/** Exact for IPv4. Any IPv6 range is taken to hold any IPv6 address, which spares `env` a library that is slow to load. */
function mayBeInRange(host: string, range: string): boolean {
  const [base = "", bits] = range.split("/");
  if (!isAddress(host) || host.includes(":") || base.includes(":")) return host.includes(":") && base.includes(":");
  const network = (address: string): number =>
    Math.floor(address.split(".").reduce((sum, byte) => sum * 256 + Number(byte), 0) / 2 ** (32 - Number(bits)));
  return network(host) === network(base);
}

// Cordon takes the place of any proxy that a client was given, and goes out directly unless [upstream_proxy] says not to.

import { fromLatin1, fromUtf8, toLatin1, utf8 } from "../../base/bytes.ts";
import { CordonError } from "../../base/errors.ts";
import type { Environment } from "../../base/subprocess.ts";
import { canonicalHost, isAddress, isLoopbackHost } from "../../config/authority.ts";
import { commandFor } from "../../config/command_line.ts";
import type { Instance } from "../../config/instance.ts";
import { isYaml } from "../../config/load.ts";
import { formatToml } from "../../config/toml.ts";
import type { Config } from "../../config/types/config.ts";
import { registrations } from "../../project/registry.ts";
import { percentDecode } from "../../http/target.ts";
import { pointsAt } from "../../secrets/tool_environment.ts";
import { type Installed, installedFor } from "./installed.ts";
import type { Caution } from "../agent.ts";
import { cordonLogin, PROXY_NAMES } from "../../clients/proxy_url.ts";
import { SettingsFile } from "./settings_file.ts";

const ACCOUNT = "upstream-proxy";

/** What to do about the first proxy, other than a Cordon, that the agents' own settings or this environment name. */
export function foreignProxyCaution(instance: Instance, config: Config): Caution | undefined {
  if (config.upstream_proxy) return undefined;
  const ports = [config.listen, ...registrations().map(({ port }) => port)];
  const places = new Map(installedFor(instance).map((record) => [record.file, usersVariables(record)]))
    .set("this environment", Deno.env.toObject());
  for (const [place, variables] of places) {
    for (const name of [...PROXY_NAMES, "all_proxy", "ALL_PROXY"]) {
      const url = String(variables[name] ?? "").trim();
      if (url === "" || cordonLogin(url) || ports.some((port) => pointsAt(url, port))) continue;
      return {
        message: `${name} in ${place} names another proxy. Cordon takes its place, and connects directly`,
        fix: adviceFor(instance, url, String(variables.no_proxy ?? variables.NO_PROXY ?? "")),
      };
    }
  }
  return undefined;
}

/** None if the settings cannot be parsed, which is reported where they are edited or checked. */
function usersVariables(record: Installed): Environment {
  try {
    return new SettingsFile(record.name, record.file, record).usersVariables;
  } catch (error) {
    if (error instanceof CordonError) return {};
    throw error;
  }
}

function adviceFor(instance: Instance, proxy: string, bypass: string): string {
  // Split by hand: the URL parser would take part of a password with a "/" in it for the host and port.
  const [, scheme = "http", login, address] = /^(?:(\w+):\/\/)?(?:(.*)@)?(.*)$/s.exec(proxy)!;
  const url = scheme.toLowerCase() === "http" ? URL.parse(`http://${address}`) : null;
  if (!url) {
    return "If the network needs it, set `url` under [upstream_proxy] to its http://HOST:PORT. No other kind works.";
  }

  // A login with no colon may be a token.
  const user = login?.includes(":")
    ? fromUtf8(fromLatin1(percentDecode(toLatin1(utf8(login.split(":")[0]!)))))
    : "USER";
  const except = exceptionsIn(bypass);
  const keys = {
    url: `http://${url.hostname}:${url.port || 80}`,
    ...login && { username: user, secret: { source: "keyring", account: ACCOUNT } },
    ...except.length > 0 && { except },
  };
  const table = isYaml(instance.configPath)
    ? `upstream_proxy: ${JSON.stringify(keys)}`
    : formatToml({ upstream_proxy: keys });
  return [
    `If the network needs it, add this at the end of ${instance.configPath}:`,
    ...table.split("\n").filter(Boolean),
    ...login ? [`Then store its password with \`${commandFor(instance, "secret set", ACCOUNT)}\`.`] : [],
  ].join("\n");
}

/** The entries of a NO_PROXY that `except` can hold. Clients take a domain to cover its subdomains too. */
function exceptionsIn(bypass: string): string[] {
  const entries = bypass.split(/[\s,]+/).flatMap((entry) => {
    const [, base = "", bits] = /^(?:\*?\.)?(.*?)(?:\/(\d+)|(?<=[^:]):\d+)?$/.exec(entry)!;
    const host = canonicalHost(base);
    if (host === undefined || isLoopbackHost(host)) return [];
    if (bits) return isAddress(host) && host === base && Number(bits) <= (host.includes(":") ? 128 : 32) ? entry : [];
    return isAddress(host) || !host.includes(".") ? host : [host, `*.${host}`];
  });
  return [...new Set(entries)];
}

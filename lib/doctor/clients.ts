import { findSetting, type Setting } from "../clients/own_settings.ts";
import type { Project } from "../project/project.ts";
import { pointsAt } from "../secrets/tool_environment.ts";
import { type Verdict, warn } from "./verdict.ts";

const PROXIES: readonly Setting[] = [
  ["npm", "(?:https-)?proxy"],
  ["git", "proxy"],
  ["pip", "proxy"],
  ["cargo", String.raw`(?:http\.)?proxy`],
  ["curl", "(?:--)?proxy"],
  ["wget", "https?[_-]?proxy"],
];

/** Finds clients' own settings that outrank Cordon's variables. Their values may hold passwords, and are not shown. */
export function* checkClients({ config: { listen, routes }, instance }: Project): Generator<Verdict> {
  if (routes.length === 0) return;
  const surroundings = { instance, inherited: (name: string): string[] => [Deno.env.get(name) ?? []].flat() };
  for (const setting of PROXIES) {
    for (const { file, name, value } of findSetting(surroundings, setting)) {
      if (/^(?:null|false)$/.test(value) || pointsAt(value, listen)) continue;
      yield warn(
        `${name} in ${file} sends ${setting[0]} round Cordon`,
        "Delete that line. If your network needs the proxy, name it in [upstream_proxy].",
      );
    }
  }
  for (const { file, name } of findSetting(surroundings, ["curl", "(?:--)?cacert"])) {
    yield warn(
      `${name} in ${file} keeps curl from trusting Cordon's CA`,
      "Delete that line, and name the file in CURL_CA_BUNDLE.",
    );
  }
}

import { commandFor } from "../../config/command_line.ts";
import type { Listener } from "../../config/types/listener.ts";
import { loadUncheckedConfig } from "../../config/load.ts";
import type { Route } from "../../config/types/route.ts";
import { formatToml } from "../../config/toml.ts";
import { findEntry } from "../../project/entries/entries.ts";
import { describeSecret } from "../../secrets/sources/sources.ts";
import type { Action } from "../command.ts";
import type { EntryKind } from "../../project/entries/fields.ts";
import { nextSteps, note, print, printJson, printTable } from "../output.ts";
import { describeAuth, describeRouteSecrets } from "../route_auth.ts";

export function listEntries(kind: EntryKind): Action {
  return async (input) => {
    const instance = await input.instance();
    const config = await loadUncheckedConfig(instance.configPath);
    if (input.has("json")) return printJson(config[`${kind}s`]);
    if (config[`${kind}s`].length === 0) {
      note(`There are no ${kind}s.`);
      return nextSteps(commandFor(instance, `${kind} add`));
    }
    if (kind === "route") {
      printTable(["NAME", "HOST", "METHODS", "PATHS", "AUTH", "SECRET"], config.routes.map(routeRow));
    } else printTable(["NAME", "PORT", "UPSTREAM", "USER", "CLIENT TLS", "SECRET"], config.listeners.map(listenerRow));
  };
}

export function showEntry(kind: EntryKind): Action {
  return async (input) => {
    const config = await loadUncheckedConfig((await input.instance()).configPath);
    const entry = findEntry<Route | Listener>(kind, config[`${kind}s`], input.args[0]!);
    if (input.has("json")) printJson(entry);
    else print(formatToml({ [`${kind}s`]: [entry] }).trimEnd());
  };
}

function routeRow(route: Route): string[] {
  const { name, match: { host, port, methods, paths } } = route;
  return [
    name,
    port ? `${host}:${port}` : host,
    methods?.join(",") ?? "any",
    paths?.join(",") ?? "any",
    describeAuth(route),
    describeRouteSecrets(route).join(" + "),
  ];
}

function listenerRow({ name, port, upstream, client_tls, auth, read_only }: Listener): (string | number)[] {
  const notes = [...auth.type === "password" ? [] : [auth.type], ...read_only ? ["read-only"] : []];
  const user = notes.length > 0 ? `${auth.username} (${notes.join(", ")})` : auth.username;
  return [name, port, upstream, user, client_tls, describeSecret(auth.secret)];
}

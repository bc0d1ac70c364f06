// The route for a ChatGPT login. None of these endpoints is documented: they are what the Codex CLI calls.

import type { FileChanges } from "../../../base/files.ts";
import type { Instance } from "../../../config/instance.ts";
import { isTable, type RawTable } from "../../../config/schema.ts";
import type { Config } from "../../../config/types/config.ts";
import { editKeepingApproval } from "../../../project/edit.ts";

function routeFor(account: string, name: string): RawTable {
  return {
    name,
    // Only what Codex needs: the same token also opens the user's conversations.
    match: { host: "chatgpt.com", port: 443, paths: ["codex", "wham", "ps"].map((part) => `/backend-api/${part}/**`) },
    otherwise: "forward",
    // After a new `codex login`, Codex has a token of its own, perhaps for another account.
    keep_client_auth: true,
    auth: {
      type: "oauth2",
      grant: "refresh_token",
      token_url: "https://auth.openai.com/oauth/token",
      token_format: "json",
      client_id: "app_EMoamEEZ73f0CkXaXp7hrann",
      secret: { source: "keyring", account },
    },
  };
}

/** Takes out the routes that use one keyring entry, and adds one that uses another. */
export function changeRoutes(
  changes: FileChanges,
  instance: Instance,
  { remove, add }: { readonly remove?: string; readonly add?: string },
): Config {
  return editKeepingApproval(changes, instance, (data) => {
    const accountOf = ({ auth }: RawTable): unknown => isTable(auth) && isTable(auth.secret) && auth.secret.account;
    const routes = (data.routes as RawTable[] ?? []).filter((route) => !remove || accountOf(route) !== remove);
    const isTaken = [...routes, ...data.listeners as RawTable[] ?? []].some(({ name }) => name === "chatgpt");
    data.routes = add ? [...routes, routeFor(add, isTaken ? add : "chatgpt")] : routes;
  });
}

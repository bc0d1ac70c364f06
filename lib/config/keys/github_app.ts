import { CordonError } from "../../base/errors.ts";
import { key } from "../key.ts";
import { type Check, expected, isTable, nonEmptyList, optional, refine } from "../schema.ts";
import * as is from "../values.ts";
import { endpoint, identifier } from "./oauth2.ts";

const installationId = refine(identifier, (value) => {
  if (/^\d+$/.test(value)) return value;
  throw new CordonError("is not a number", "Take it from the end of the URL of the installation's settings page.");
});

const repository = refine(is.text, (value) => {
  if (/^[\w.-]+$/.test(value)) return value;
  throw new CordonError(`${JSON.stringify(value)} is not a repository's name`, "Give the name without its owner.");
});

/** A table of levels. A flag gives it as a list of NAME=LEVEL. */
const permissions: Check<Record<string, string>> = (value) => {
  const fix = 'Give each a level of read, write or admin, like { contents = "read" }, or contents=read in a flag.';
  if (!isTable(value) && !Array.isArray(value)) throw expected("a table", value, fix);
  const pairs = isTable(value) ? Object.entries(value).map((pair) => pair.join("=")) : value.map(String);
  // GitHub would take an empty table to mean every permission.
  if (pairs.length === 0) throw new CordonError("is empty", "Name at least one permission, or remove the key.");
  const wrong = pairs.find((pair) => !/^[a-z][a-z_]*=(?:read|write|admin)$/.test(pair));
  if (wrong !== undefined) throw new CordonError(`${JSON.stringify(wrong)} is not a permission and its level`, fix);
  return Object.fromEntries(pairs.map((pair) => pair.split("=")));
};

const apiUrl = refine(endpoint, (value) => {
  if (!value.includes("?")) return value.replace(/\/+$/, "");
  throw new CordonError("holds a query", 'Write it like "https://github.example.com/api/v3".');
});

export const GITHUB_APP_KEYS = {
  app_id: key(identifier, {
    flag: "app-id",
    value: "ID",
    help: "github_app: the app's ID or client ID",
    question: "App ID or client ID",
  }),
  installation_id: key(installationId, {
    flag: "installation-id",
    value: "ID",
    help: "github_app: the installation",
    question: "Installation ID",
  }),
  repositories: key(optional(nonEmptyList(repository)), {
    flag: "repositories",
    value: "LIST",
    list: { separator: /[\s,]+/ },
    help: "github_app: only these repositories, such as site,docs",
    question: "Repositories (empty for all)",
  }),
  permissions: key(optional(permissions), {
    flag: "permissions",
    value: "NAME=LEVEL",
    list: { separator: /[\s,]+/ },
    help: "github_app: only these permissions, such as contents=read,issues=write",
  }),
  api_url: key(optional(apiUrl), {
    flag: "api-url",
    value: "URL",
    help: "github_app: the API's root (default https://api.github.com)",
  }),
};

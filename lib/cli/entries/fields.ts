// The keys of a route or listener, as flags and as a wizard's questions.

import type { Flag } from "../command.ts";

export type EntryKind = "route" | "listener";

export interface Field {
  readonly flag: string;
  /** Its place in the entry, with dots between the keys. */
  readonly key: string;
  readonly help: string;
  /** What its value is called in the help. A field without one is true or false, and has a --no- flag too. */
  readonly value?: string;
  readonly choices?: readonly string[];
  /** The flag may repeat. If there is a separator, each value is split at it too. */
  readonly list?: { readonly separator?: RegExp };
  /** The auth types or secret sources that have this key. */
  readonly only?: { readonly key: string; readonly values: readonly string[] };
  /** The wizard's question; none for a field that only has a flag. */
  readonly question?: string;
}

export const AUTH_TYPE = "auth.type";
export const SOURCE = "auth.secret.source";

const NAME: Field = { flag: "name", key: "name", value: "NAME", help: "Its name", question: "Name" };

function authField(values: string[], key: string, field: Omit<Field, "key">): Field {
  return { ...field, key: `auth.${key}`, only: { key: AUTH_TYPE, values } };
}

function secretField(source: string, key: string, field: Omit<Field, "key">): Field {
  return {
    ...field,
    key: `auth.secret.${key}`,
    help: `${source}: ${field.help}`,
    only: { key: SOURCE, values: [source] },
  };
}

const SECRET_FIELDS: readonly Field[] = [
  {
    flag: "source",
    key: SOURCE,
    value: "SOURCE",
    choices: ["keyring", "1password", "env", "file", "command"],
    help: "Where the secret is kept",
    question: "Where is the secret kept?",
  },
  secretField("1password", "vault", { flag: "vault", value: "VAULT", help: "the vault", question: "Vault" }),
  secretField("1password", "item", { flag: "item", value: "ITEM", help: "the item", question: "Item" }),
  secretField("1password", "field", { flag: "field", value: "LABEL", help: "the field", question: "Field label" }),
  secretField("keyring", "account", {
    flag: "account",
    value: "NAME",
    help: "the account",
    question: "Keyring account",
  }),
  secretField("keyring", "service", { flag: "service", value: "NAME", help: "the service (default cordon)" }),
  secretField("keyring", "decode", {
    flag: "decode",
    value: "FORM",
    choices: ["go-keyring"],
    help: "wrapping to undo",
  }),
  secretField("env", "name", { flag: "env-name", value: "NAME", help: "the variable", question: "Variable" }),
  secretField("file", "path", { flag: "file", value: "PATH", help: "its path", question: "File" }),
  secretField("command", "argv", {
    flag: "argv",
    value: "WORD",
    list: {},
    help: "one word of it; repeat for each",
    question: "Command (no shell; quote a word that holds spaces)",
  }),
  { flag: "cache-ttl", key: "auth.secret.cache_ttl", value: "TIME", help: "How long to keep the secret, such as 5m" },
];

export const FIELDS: Readonly<Record<EntryKind, readonly Field[]>> = {
  route: [
    NAME,
    { flag: "host", key: "match.host", value: "HOST", help: "The host, or *.DOMAIN", question: "Host" },
    { flag: "port", key: "match.port", value: "PORT", help: "Only this port" },
    {
      flag: "methods",
      key: "match.methods",
      value: "LIST",
      list: { separator: /\s*,\s*/ },
      help: "Only these methods, such as GET,POST",
    },
    {
      flag: "paths",
      key: "match.paths",
      value: "LIST",
      list: { separator: /\s*,\s*(?=\/)/ },
      help: "Only these paths, such as '/v1/**,/health'",
    },
    {
      flag: "auth-type",
      key: AUTH_TYPE,
      value: "TYPE",
      choices: ["header", "basic", "query", "bearer", "api_key"],
      help: "How the secret is sent",
      question: "How does the API take the secret?",
    },
    authField(["header", "api_key"], "header_name", {
      flag: "header-name",
      value: "NAME",
      help: "header: its name (default Authorization)",
      question: "Header",
    }),
    authField(["header"], "scheme", {
      flag: "scheme",
      value: "WORD",
      help: "header: a word before the secret (default Bearer for Authorization)",
      question: "Scheme (empty for none)",
    }),
    authField(["basic"], "username", {
      flag: "username",
      value: "NAME",
      help: "basic: the user",
      question: "User name",
    }),
    authField(["query"], "param", {
      flag: "param",
      value: "NAME",
      help: "query: the parameter",
      question: "Parameter",
    }),
    ...SECRET_FIELDS,
    {
      flag: "placeholder-env",
      key: "placeholder_env",
      value: "NAME",
      help: "A variable to give clients, with a dummy key in it",
      question: "Variable that clients read the key from (empty for none)",
    },
    { flag: "allow-http", key: "allow_http", help: "Send the secret in cleartext to public addresses too" },
    { flag: "redact", key: "redact", help: "Mask the secret in replies (the default)" },
  ],
  listener: [
    NAME,
    { flag: "port", key: "port", value: "PORT", help: "The local port", question: "Local port" },
    { flag: "upstream", key: "upstream", value: "HOST:PORT", help: "The server", question: "Server (host:port)" },
    {
      flag: "client-tls",
      key: "client_tls",
      value: "MODE",
      choices: ["accept", "require", "disable"],
      help: "TLS from clients",
      question: "TLS from clients",
    },
    { flag: "auth-type", key: AUTH_TYPE, value: "TYPE", choices: ["password"], help: "How Cordon logs in" },
    { flag: "username", key: "auth.username", value: "NAME", help: "The user to log in as", question: "Database user" },
    ...SECRET_FIELDS,
    { flag: "require-token", key: "require_token", help: "Take only a proxy token as the client's password" },
  ],
};

export function entryFlags(kind: EntryKind): Record<string, Flag> {
  return Object.fromEntries(FIELDS[kind].flatMap(({ flag, help, value, choices, list }): [string, Flag][] => {
    if (!value) return [[flag, { help }], [`no-${flag}`, { help: `The opposite of --${flag}` }]];
    return [[flag, { help, value, complete: value === "PATH" ? "file" : choices, repeats: !!list, clears: true }]];
  }));
}

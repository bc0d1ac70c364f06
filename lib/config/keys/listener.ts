import { choiceKey, type Key, key, tableKey } from "../key.ts";
import type { Listener } from "../types/listener.ts";
import { oneOf, optional, orElse } from "../schema.ts";
import { NAME } from "./route.ts";
import { SECRET } from "./secret.ts";
import * as is from "../values.ts";

const UPSTREAM_TLS = ["verify-full", "verify-ca", "none"] as const;

const auth = tableKey<Listener["auth"]>({
  type: key(oneOf("password"), { flag: "auth-type", value: "TYPE", choices: ["password"], help: "How Cordon logs in" }),
  username: key(is.text, { flag: "username", value: "NAME", help: "The user to log in as", question: "Database user" }),
  secret: SECRET,
});

export const LISTENER: Key<Listener> = tableKey<Listener>({
  name: NAME,
  port: key(is.port, { flag: "port", value: "PORT", help: "The local port", question: "Local port" }),
  upstream: key(is.upstream, {
    flag: "upstream",
    value: "HOST:PORT",
    help: "The server",
    question: "Server (host:port)",
  }),
  client_tls: choiceKey(["accept", "require", "disable"], {
    flag: "client-tls",
    value: "MODE",
    help: "TLS from clients",
    question: "TLS from clients",
  }),
  upstream_tls: key(optional(oneOf(...UPSTREAM_TLS)), {
    flag: "upstream-tls",
    value: "MODE",
    choices: UPSTREAM_TLS,
    help: "How the server is verified",
  }),
  upstream_ca_path: key(optional(is.filePath), {
    flag: "upstream-ca",
    value: "PATH",
    help: "The only roots to trust for this server",
  }),
  auth,
  url_env: key(optional(is.variableName), {
    flag: "url-env",
    value: "NAME",
    help: "A variable to give clients, with a URL for the local port",
  }),
  database: key(optional(is.text), { flag: "database", value: "NAME", help: "The database that this URL names" }),
  require_token: key(orElse(is.flag, false), {
    flag: "require-token",
    help: "Take only a proxy token as the client's password",
  }),
});

import { choiceKey, type Key, key, tableKey } from "../key.ts";
import { oneOf, orElse } from "../schema.ts";
import type { Listener } from "../types.ts";
import { NAME } from "./route.ts";
import { SECRET } from "./secret.ts";
import * as is from "../values.ts";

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
  auth,
  require_token: key(orElse(is.flag, false), {
    flag: "require-token",
    help: "Take only a proxy token as the client's password",
  }),
});

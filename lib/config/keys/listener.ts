import { isAddress, isLoopbackHost, parseAuthority } from "../authority.ts";
import { choiceKey, type Key, key, tableKey, variantKey } from "../key.ts";
import type { Listener } from "../types/listener.ts";
import { oneOf, optional, orElse, type Place, refine, report } from "../schema.ts";
import { AWS_IAM_KEYS } from "./aws.ts";
import { NAME } from "./route.ts";
import { SECRET } from "./secret.ts";
import * as is from "../values.ts";

const UPSTREAM_TLS = ["verify-full", "verify-ca", "none"] as const;

const username = key(is.text, {
  flag: "username",
  value: "NAME",
  help: "The user to log in as",
  question: "Database user",
});

const auth = variantKey<Listener["auth"]>(
  "type",
  { flag: "auth-type", value: "TYPE", help: "How Cordon logs in" },
  { kinds: { password: {}, aws_iam: AWS_IAM_KEYS }, shared: { username, secret: SECRET } },
);

const keys = tableKey<Listener>({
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
  read_only: key(optional(is.flag), { flag: "read-only", help: "Refuse to log in as a role that can change data" }),
});

export const LISTENER: Key<Listener> = { ...keys, check: refine(keys.check, checkUpstreamTls) };

function checkUpstreamTls(listener: Listener, place: Place): Listener {
  const { upstream_tls: mode, upstream_ca_path: roots } = listener;
  if (mode === "verify-ca" && roots === undefined) {
    const fix = 'Name the server\'s own CA. With no name to check, "verify-ca" can trust no other.';
    report(place, "upstream_ca_path", "is missing", fix);
  }
  if (mode !== "none") return listener;
  if (listener.auth?.type === "aws_iam") {
    report(place, "upstream_tls", '"none" does not go with aws_iam', "Remove it: a token is sent only inside TLS.");
  }
  if (roots !== undefined) report(place, "upstream_ca_path", 'has no use with upstream_tls = "none"', "Remove either.");
  // A name is judged by its addresses, at each connection.
  const host = parseAuthority(listener.upstream ?? "")?.host;
  if (host !== undefined && isAddress(host) && !isLoopbackHost(host)) {
    const fix = "Remove it, or name the local end of a tunnel, such as 127.0.0.1:5432, as the upstream.";
    report(place, "upstream_tls", '"none" is only for a server on loopback', fix);
  }
  return listener;
}

// A provider's connection URL, taken apart into a listener's keys. No message quotes it: it holds a password.

import { CordonError } from "../base/errors.ts";
import { absolute } from "../base/paths.ts";
import { formatAuthority, isLoopbackHost, parseAuthority } from "../config/authority.ts";
import { expandHome } from "../config/instance.ts";
import { PLACEHOLDER } from "../config/placeholder.ts";
import type { Listener } from "../config/types/listener.ts";

/** SQLAlchemy names a driver after a plus, and Java puts `jdbc:` first. */
const SCHEME = /^(?:jdbc:)?postgres(?:ql)?(?:\+\w+)?:\/\//i;
const PARTS = /^(?:([^/?]*)@)?([^/?@]*)(?:\/([^?@]*))?(?:\?(.*))?$/s;
const NAMED = new Set(["user", "password", "host", "port", "dbname"]);
/** They describe TLS or the login between the client and the server, both of which Cordon takes over. */
const NOT_LOCAL =
  /^(?:ssl\w*|requiressl|channel_?binding|require_auth|gss\w+|krbsrvname|hostaddr|passfile|uselibpqcompat)$/i;
const ENCODE_FIX = "In the user name and password, write @ as %40, / as %2F, ? as %3F and % as %25.";

export interface PostgresUrl {
  /** With its `://`. */
  readonly scheme: string;
  readonly host: string;
  readonly upstream: string;
  readonly username: string;
  readonly password: string | undefined;
  readonly database: string | undefined;
  readonly tls: Pick<Listener, "upstream_tls" | "upstream_ca_path">;
  /** Parameters that mean the same on the local port, as they were written. */
  readonly kept: readonly string[];
  /** The names of those that do not. */
  readonly dropped: readonly string[];
  /** Where Cordon's TLS to the server will differ from what the URL asks for. */
  readonly caution: string | undefined;
}

export function isPostgresUrl(text: string): boolean {
  return SCHEME.test(text);
}

/** Reads a URL as libpq does. A path in it starts from `folder`. */
export function parsePostgresUrl(text: string, folder: string): PostgresUrl {
  const scheme = SCHEME.exec(text)?.[0];
  if (!scheme) throw new CordonError("it is not a PostgreSQL URL", 'It should start with "postgresql://".');
  const [whole, login = "", server = "", path = "", query = ""] = PARTS.exec(text.slice(scheme.length)) ?? [];
  const written = query.split("&").filter(Boolean);
  // After a ? in the password, the rest of it would be taken for parameters, and shown.
  const isOdd = (pair: string): boolean => !/^(?:user=|password=|[\w.-]+=[^@]*$)/.test(pair);
  if (whole === undefined || /[\0-\x1f]/.test(text) || written.some(isOdd)) {
    throw new CordonError("the URL cannot be taken apart", ENCODE_FIX);
  }
  const nameOf = (pair: string): string => pair.slice(0, pair.indexOf("="));
  const params = new Map(written.map((pair) => [nameOf(pair), decode(pair.slice(pair.indexOf("=") + 1))]));

  const [, host = "", port = ""] = /^(\[.*\]|[^:]*)(?::(.*))?$/.exec(server)!;
  const place = params.get("host") ?? decode(host);
  if (place === "" || place.startsWith("/") || `${server}${place}`.includes(",")) {
    throw new CordonError("the URL names no single server", "A listener takes one host, and no Unix socket.");
  }
  const authority = parseAuthority(`${place}:${params.get("port") ?? (port || 5432)}`);
  if (!authority) throw new CordonError("the URL's host or port is not valid", ENCODE_FIX);

  const [, user = "", password = ""] = /^([^:]*):?(.*)$/s.exec(login)!;
  const username = params.get("user") ?? decode(user);
  if (username === "") {
    throw new CordonError("the URL names no user", "Write it like postgresql://USER:PASSWORD@HOST/DB.");
  }
  return {
    scheme,
    host: authority.host,
    upstream: formatAuthority(authority),
    username,
    password: params.get("password") || decode(password) || undefined,
    database: params.get("dbname") || decode(path) || undefined,
    ...tlsOf(params, isLoopbackHost(authority.host), folder),
    kept: written.filter((pair) => !NAMED.has(nameOf(pair)) && !NOT_LOCAL.test(nameOf(pair))),
    dropped: [...params.keys()].filter((name) => NOT_LOCAL.test(name) && name !== "sslmode" && name !== "sslrootcert"),
  };
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw new CordonError("the URL holds a % that starts no escape", ENCODE_FIX);
  }
}

/** The nearest that a listener comes to `sslmode` and `sslrootcert`. It is never weaker than they are. */
function tlsOf(
  params: ReadonlyMap<string, string>,
  local: boolean,
  folder: string,
): Pick<PostgresUrl, "tls" | "caution"> {
  const wantsTls = ["ssl", "requiressl"].some((name) => !/^(?:false|0|disable)$/.test(params.get(name) ?? "0"));
  const root = params.get("sslrootcert");
  const mode = params.get("sslmode") ?? (root === "system" || wantsTls ? "verify-full" : "prefer");
  if (root && root !== "system" && mode !== "disable") {
    // With a root, libpq checks the chain in every mode, and the name only in verify-full.
    const upstream_ca_path = root.startsWith("~") ? expandHome(root) : absolute(root, folder);
    return {
      tls: { upstream_ca_path, ...mode === "verify-full" ? {} : { upstream_tls: "verify-ca" } },
      caution: undefined,
    };
  }
  if (local && ["disable", "allow", "prefer"].includes(mode)) {
    return { tls: { upstream_tls: "none" }, caution: undefined };
  }
  const caution = mode === "verify-full"
    ? undefined
    : "Cordon verifies the server's certificate, though the URL does not ask for that in full. " +
      "If the server has a CA of its own, name it with `cordon listener edit NAME --upstream-ca FILE`.";
  return { tls: {}, caution };
}

/** The same URL for a listener's local port, with a dummy password. */
export function localUrl({ scheme, username, database, kept }: PostgresUrl, port: number): string {
  const encode = (text: string): string =>
    encodeURIComponent(text).replace(/[!'()*]/g, (char) => `%${char.charCodeAt(0).toString(16)}`);
  const inQuery = /^jdbc:/i.test(scheme);
  const login = inQuery ? "" : `${encode(username)}:${PLACEHOLDER}@`;
  const query = [...inQuery ? [`user=${encode(username)}`, `password=${PLACEHOLDER}`] : [], ...kept].join("&");
  return `${scheme}${login}127.0.0.1:${port}/${encode(database ?? "")}${query && `?${query}`}`;
}

import type { Config } from "../config/types/config.ts";
import type { Listener } from "../config/types/listener.ts";

/** A URL of ours for a listener that takes a token. Only those have a password, even an empty one. */
const TOKEN_IN_URL = /^(postgresql:\/\/[^:@/]*:)[^@/]*(?=@127\.0\.0\.1:\d)/;

/** The URL by which a client reaches a listener. If that needs a token, the password is left empty. */
export function databaseUrl({ tls }: Pick<Config, "tls">, listener: Listener): string {
  const { auth, port, database, client_tls, require_token } = listener;
  const login = encodeURIComponent(auth.username) + (require_token ? ":" : "");
  const path = database === undefined ? "" : `/${encodeURIComponent(database)}`;
  // Some clients refuse the parameter, so it is left out where every client's default works.
  const mode = tls.ca_cert_path === undefined ? "disable" : client_tls;
  return `postgresql://${login}@127.0.0.1:${port}${path}${mode === "accept" ? "" : `?sslmode=${mode}`}`;
}

/** Such a URL with this token as its password, if it takes one. Any other text is left as it is. */
export function urlWithToken(text: string, token: string | undefined): string {
  return text.replace(TOKEN_IN_URL, (_, start: string) => start + encodeURIComponent(token ?? ""));
}

import { usersEnvironment } from "../base/held_variables.ts";
import type { Environment } from "../base/subprocess.ts";
import { canonicalHost, isLoopbackHost } from "../config/authority.ts";
import { secretRefsOf } from "../config/entries.ts";
import { isDummy, PLACEHOLDER } from "../config/placeholder.ts";
import type { Config } from "../config/types/config.ts";

/** A secret this long is in no other value by chance. */
const DISTINCTIVE = 16;
/** Variables that name something, and so can equal a password such as `postgres` by chance. */
const NAMING = /(?:USER|NAME|ROLE|DATABASE|DB|SCHEMA|HOST|SERVICE|PROFILE|ENV|DRIVER|DIALECT|CONNECTION|TYPE)$/i;

/** Whether a proxy variable's value names this port on loopback. */
export function pointsAt(value: string, port: number): boolean {
  const url = URL.parse(value.includes("://") ? value : `http://${value}`);
  return url !== null && Number(url.port) === port && isLoopbackHost(canonicalHost(url.hostname) ?? "");
}

/**
 * Cordon's environment as the tools that it runs may see it: with no `env` secret, no dummy key (`gh auth token` would
 * print it back) and no proxy variable that would loop through Cordon.
 */
export function toolEnvironment(config?: Config): Environment {
  const loops = (name: string, value: string): boolean =>
    config !== undefined && /_proxy$/i.test(name) && pointsAt(value, config.listen);
  const { env } = withoutSecrets(usersEnvironment(), config);
  return Object.fromEntries(
    Object.entries(env).filter(([name, value]) => !value.includes(PLACEHOLDER) && !loops(name, value)),
  );
}

/** An environment less the variables of `env` secrets, and less the others that hold a copy of one. */
export function withoutSecrets(
  inherited: Environment,
  config: Config | undefined,
): { env: Environment; copies: { name: string; of: string }[] } {
  const sources = secretRefsOf(config).flatMap((secret) => secret.source === "env" ? secret.name : []);
  const others = Object.entries(inherited).filter(([name]) => !sources.includes(name));
  const copies = others.flatMap(([name, value]) => {
    const of = sources.find((source) => holds(name, value, inherited[source]?.trim() ?? ""));
    return of === undefined ? [] : { name, of };
  });
  return { env: Object.fromEntries(others.filter(([name]) => !copies.some((copy) => copy.name === name))), copies };
}

function holds(name: string, value: string, secret: string): boolean {
  if (secret === "" || isDummy(secret)) return false;
  const forms = [secret, encodeURIComponent(secret)];
  if (secret.length >= DISTINCTIVE) return forms.some((form) => value.includes(form));
  // A short one counts only as a whole value, or where a URL or a connection string has its password.
  if (value.trim() === secret) return !NAMING.test(name);
  return forms.some((form) =>
    value.includes(`:${form}@`) || value.toLowerCase().includes(`password=${form.toLowerCase()}`)
  );
}

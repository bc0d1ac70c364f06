import type { Environment } from "../base/subprocess.ts";
import { canonicalHost, isLoopbackHost } from "../config/authority.ts";
import { secretRefsOf } from "../config/entries.ts";
import { PLACEHOLDER } from "../config/placeholder.ts";
import type { Config } from "../config/types/config.ts";

/** Whether a proxy variable's value names this port on loopback. */
export function pointsAt(value: string, port: number): boolean {
  const url = URL.parse(value.includes("://") ? value : `http://${value}`);
  return url !== null && Number(url.port) === port && isLoopbackHost(canonicalHost(url.hostname) ?? "");
}

/**
 * Cordon's environment as any child may see it: with no `env` secret, no dummy key (`gh auth token` would print it
 * back) and no proxy variable that would loop through Cordon.
 */
export function childEnvironment(config?: Config): Environment {
  const inherited = Deno.env.toObject();
  const secrets = new Set(
    secretRefsOf(config).flatMap((secret) => secret.source === "env" && inherited[secret.name] || []),
  );
  const loops = (name: string, value: string): boolean =>
    config !== undefined && /^(?:https?|all)_proxy$/i.test(name) && pointsAt(value, config.listen);
  return Object.fromEntries(
    // Going by value also catches a copy under another name.
    Object.entries(inherited).filter(([name, value]) =>
      !secrets.has(value) && value !== PLACEHOLDER && !loops(name, value)
    ),
  );
}

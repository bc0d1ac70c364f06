// Variables that are meant for the user's own programs, but that Deno would apply to Cordon too. They are held under
// other names while Cordon runs, and given back to its children.

import type { Environment } from "./subprocess.ts";

/** Each can load code, open a debugger, weaken TLS or export traffic. scripts/hold_variables.sh has the same list. */
export const HELD_VARIABLES: readonly string[] = [
  "NODE_OPTIONS",
  "NODE_TLS_REJECT_UNAUTHORIZED",
  "SSLKEYLOGFILE",
  "DENO_V8_FLAGS",
  "OTEL_DENO",
];
const PREFIX = "CORDON_HELD_";

/** Hides them from the parts of Deno that read them late. Only a launcher can hide them from its start-up. */
export function holdVariables(): void {
  for (const name of HELD_VARIABLES) {
    const value = Deno.env.get(name);
    if (!value) continue;
    Deno.env.set(PREFIX + name, value);
    Deno.env.delete(name);
  }
  // The self-extracting executable gives Deno a cache of its own, which by now is open.
  const usersCache = Deno.env.get(`${PREFIX}DENO_DIR`);
  if (usersCache) Deno.env.set("DENO_DIR", usersCache);
  else if (usersCache === "") Deno.env.delete("DENO_DIR");
}

/** The environment as the user gave it. */
export function usersEnvironment(): Environment {
  return Object.fromEntries(
    Object.entries(Deno.env.toObject()).flatMap(([name, value]) => {
      if (!name.startsWith(PREFIX)) return [[name, value]];
      const original = name.slice(PREFIX.length);
      return HELD_VARIABLES.includes(original) ? [[original, value]] : [];
    }),
  );
}

/** The soft open-file limit that a launcher saw, before `deno run` raised it. */
export function heldFileLimit(): number | undefined {
  return Number(Deno.env.get(`${PREFIX}OPEN_FILES`)) || undefined;
}

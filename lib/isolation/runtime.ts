// How to start the relay inside a sandbox, for each form that Cordon itself runs in.

import { CordonError } from "../base/errors.ts";
import { dirname } from "../base/paths.ts";
import { RUNTIME_FLAGS } from "../base/runtime_flags.ts";
import { loaderPaths } from "../integrations/clients/node.ts";

const FLAGS = ["--quiet", "--no-config", "--no-lock", "--no-npm", "--cached-only", "--unstable-net"];

export interface RelayRuntime {
  /** It takes one more argument: the folder of its sockets. */
  readonly argv: readonly string[];
  /** What it must be able to read. */
  readonly paths: readonly string[];
}

export function relayRuntime(): RelayRuntime {
  const deno = Deno.execPath();
  if (Deno.build.standalone) return { argv: [deno, "__isolated"], paths: [deno] };
  const here = import.meta.dirname;
  if (here === undefined) {
    throw new CordonError("a Cordon that runs from a URL cannot isolate", "Install the executable, or use a checkout.");
  }
  const run = [deno, "run", ...RUNTIME_FLAGS, ...FLAGS];
  // The self-extracting executable unpacks to one folder of bundled code.
  if (import.meta.url.endsWith(".js")) return { argv: [...run, `${here}/main.js`, "__isolated"], paths: [deno, here] };
  // From source the relay is its own entry point, as it needs no package and so nothing of the user's Deno cache.
  return { argv: [...run, `${here}/inside/main.ts`], paths: [deno, dirname(here)] };
}

/** Cordon's own code, which runs outside. */
export function ownCode(): string[] {
  const launcher = Deno.env.get("CORDON_LAUNCHER");
  return [...relayRuntime().paths, ...loaderPaths(), ...launcher && import.meta.url.endsWith(".js") ? [launcher] : []];
}

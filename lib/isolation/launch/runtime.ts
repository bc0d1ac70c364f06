// How to start the relay inside a sandbox, for each form that Cordon itself runs in.

import { CordonError } from "../../base/errors.ts";
import { absolute, dirname } from "../../base/paths.ts";
import { RUNTIME_FLAGS } from "../../base/runtime_flags.ts";
import { loaderPaths } from "../../clients/node.ts";
import { homeFolder } from "../../config/instance.ts";

const FLAGS = "--quiet --no-config --no-lock --no-npm --no-code-cache --cached-only --unstable-net".split(" ");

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
  // The relay needs no package, and so nothing of the user's Deno cache. The self-extracting executable has it bundled.
  const [relay, code] = import.meta.url.endsWith(".js")
    ? [`${here}/relay.js`, here]
    : [`${dirname(here)}/inside/main.ts`, dirname(dirname(here))];
  return { argv: [deno, "run", ...RUNTIME_FLAGS, ...FLAGS, relay], paths: [deno, code] };
}

/** Cordon's own code, which runs outside. */
export function ownCode(): string[] {
  const paths = [...relayRuntime().paths, ...loaderPaths()];
  if (Deno.build.standalone) return paths;
  const launcher = Deno.env.get("CORDON_LAUNCHER");
  return import.meta.url.endsWith(".js") ? [...paths, ...launcher ? [launcher] : []] : [...paths, denoCache()];
}

/** From a checkout, Deno runs the packages and the compiled code that it keeps here. */
function denoCache(): string {
  const usual = `${homeFolder()}/${Deno.build.os === "darwin" ? "Library/Caches" : ".cache"}`;
  return absolute(Deno.env.get("DENO_DIR") || `${Deno.env.get("XDG_CACHE_HOME") || usual}/deno`);
}

import { RUNTIME_FLAGS } from "./runtime_flags.ts";

/** The command line that runs this very Cordon. */
export function ownCommand(): string[] {
  if (Deno.build.standalone) return [Deno.execPath()];
  // Set by the self-extracting executable, whose unpacked files may be cleaned away.
  const launcher = Deno.env.get("CORDON_LAUNCHER");
  if (launcher && Deno.mainModule.endsWith("/main.js")) return [launcher];
  const main = new URL(Deno.mainModule);
  const entry = main.protocol === "file:" ? [decodeURIComponent(main.pathname)] : ["--no-config", main.href];
  return [Deno.execPath(), "run", ...RUNTIME_FLAGS, ...entry];
}

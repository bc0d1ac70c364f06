import { disableDebugger } from "../base/debugger_guard.ts";
import { raiseFileLimit } from "../base/file_limit.ts";
import { holdVariables } from "../base/held_variables.ts";
import { runCli } from "./cli.ts";
import { warn } from "./output.ts";

/** Makes this process fit to hold secrets, runs the command line, and gives its exit code. */
export async function startUp(words: readonly string[]): Promise<number> {
  // Empty under a launcher, which has held it already.
  const nodeOptions = Deno.env.get("NODE_OPTIONS") ?? "";
  holdVariables();
  await disableDebugger(nodeOptions);
  raiseFileLimit();
  // Deno obeys only this spelling, and so not the `--require=FILE` of our own preload.
  if (!Deno.build.standalone && /(?:^|\s)(?:-r|--require)\s/.test(nodeOptions)) {
    warn("NODE_OPTIONS made Deno load a module into Cordon. To keep it out, start Cordon with scripts/cordon.sh.");
  }
  return await runCli(words);
}

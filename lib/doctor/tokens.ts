import { commandFor } from "../config/command_line.ts";
import { liveStatus } from "../daemon/control.ts";
import { refusedVariable } from "../clients/proxy_url.ts";
import { readTokens } from "../policy/token_file.ts";
import type { Project } from "../project/project.ts";
import { fail, isShared, ok, runFix, type Verdict, warn } from "./verdict.ts";

export async function* checkTokens({ config, instance }: Project): AsyncGenerator<Verdict> {
  const tokens = readTokens(instance.tokensPath);
  const fix = runFix(instance, "setup");
  if (!tokens) {
    if (config.listeners.some(({ require_token }) => require_token)) {
      yield fail("a listener requires a token, and there is none", fix);
    } else if ((await liveStatus(instance))?.tokens_required) {
      yield fail(`${instance.tokensPath} is gone, and the running proxy still asks for its tokens`, fix);
    } else yield warn("there are none, so any local program can use the routes", fix);
  } else if (isShared(instance.tokensPath)) {
    yield fail(`other users can read ${instance.tokensPath}`, "Run `chmod 600` on it.");
  } else if (tokens.length === 0) yield warn("all are revoked", fix);
  else yield ok("routed hosts need a token");

  const stale = refusedVariable(Deno.env.toObject(), instance, config.listen);
  if (stale) {
    yield warn(`${stale} in this environment has no valid token`, `Run \`eval "$(${commandFor(instance, "env")})"\`.`);
  }
}

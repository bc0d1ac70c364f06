import type { Instance } from "../config/instance.ts";
import type { Config } from "../config/types/config.ts";
import { readTokens } from "../policy/token_file.ts";
import { fail, isShared, ok, runFix, type Verdict, warn } from "./verdict.ts";

export function* checkTokens({ listeners }: Config, instance: Instance): Generator<Verdict> {
  const tokens = readTokens(instance.tokensPath);
  const needed = listeners.some(({ require_token }) => require_token);
  if (!tokens && needed) yield fail("a listener requires a token, and there is none", runFix(instance, "setup"));
  else if (!tokens) yield warn("there are none, so any local program can use the routes", runFix(instance, "setup"));
  else if (isShared(instance.tokensPath)) {
    yield fail(`other users can read ${instance.tokensPath}`, "Run `chmod 600` on it.");
  } else if (tokens.length === 0) yield warn("all are revoked", runFix(instance, "setup"));
  else yield ok("routed hosts need a token");
}

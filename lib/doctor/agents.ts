import { exists } from "../base/files.ts";
import { placeholdersOf } from "../config/entries.ts";
import type { Instance } from "../config/instance.ts";
import type { Config } from "../config/types/config.ts";
import { isTracked } from "../integrations/git_ignore.ts";
import { installedFor } from "../integrations/installed.ts";
import { INTEGRATIONS } from "../integrations/integrations.ts";
import { displacementCautions, SettingsFile } from "../integrations/settings_file.ts";
import { readTokens } from "../policy/token_file.ts";
import { pointsAt } from "../secrets/child_environment.ts";
import { fail, isShared, ok, runFix, type Verdict, warn } from "./verdict.ts";

export async function* checkAgents(config: Config, instance: Instance): AsyncGenerator<Verdict> {
  const placeholders = placeholdersOf(config);
  for (const record of installedFor(instance)) {
    const { name, file } = record;
    const fix = runFix(instance, "setup", name);
    const { HTTPS_PROXY: proxy = "", SSL_CERT_FILE: bundle } = new SettingsFile(name, file).variables;
    const tokens = readTokens(instance.tokensPath);
    if (!pointsAt(proxy, config.listen)) yield fail(`${file} does not point at port ${config.listen}`, fix);
    else if (tokens && !tokens.some(({ value }) => proxy.includes(`:${value}@`))) {
      yield fail(`${file} has no valid token`, fix);
    } else if (config.tls.enabled && !(bundle && exists(bundle))) {
      yield fail(`${file} names no CA bundle that exists`, fix);
    } else if (tokens && isShared(file)) yield warn(`other users can read the token in ${file}`, fix);
    else if (tokens && await isTracked(file)) {
      yield fail(`git tracks ${file}`, "Run `git rm --cached` on it, and rotate the token.");
    } else yield ok(`${name} is set up in ${file}`);
    const cautions = [...INTEGRATIONS[name]!.cautions(instance, placeholders), ...displacementCautions(record)];
    for (const caution of cautions) {
      yield { status: "warn", message: caution };
    }
  }
}

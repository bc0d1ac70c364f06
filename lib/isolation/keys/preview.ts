import { secretRefsOf } from "../../config/entries.ts";
import type { Project } from "../../project/project.ts";
import { SecretResolver } from "../../secrets/resolver.ts";

/** Reads the secrets that need no program and no prompt, so that their copies are found with no proxy running. */
export async function readQuietSecrets({ config }: Project): Promise<void> {
  using secrets = new SecretResolver(config, { timeoutMs: 1000 });
  const quiet = secretRefsOf(config).filter(({ source }) => source === "env" || source === "file");
  await secrets.check(quiet.map((ref) => ({ owner: "", ref, accept() {} })));
}

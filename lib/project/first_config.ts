import { CordonError } from "../base/errors.ts";
import { exists, type FileChanges } from "../base/files.ts";
import type { Instance } from "../config/instance.ts";
import { isYaml, loadUncheckedConfig } from "../config/load.ts";
import type { RawTable } from "../config/schema.ts";
import { defaultTls, statePath } from "../config/tls_advice.ts";
import { formatToml } from "../config/toml.ts";
import type { Config } from "../config/types/config.ts";
import { carryApproval, requireApproved } from "./approval/approval.ts";
import { editKeepingApproval } from "./edit.ts";
import { freePort } from "./ports.ts";

/** Writes a first config if there is none, and gives a CA to one that says nothing of TLS. */
export async function ensureConfig(changes: FileChanges, instance: Instance): Promise<Config> {
  const { configPath: file } = instance;
  const tls = defaultTls(instance);

  if (!exists(file)) {
    if (isYaml(file)) throw new CordonError("setup writes TOML, not YAML", "Name a .toml file.");
    const note =
      "# Cordon's config. It holds no secrets, only where they are kept. Add a route with `cordon route add`.\n\n";
    const data = { listen: await freePort("proxy"), tls, audit: { path: statePath(instance, "audit.jsonl") } };
    changes.write(file, note + formatToml(data));
    await carryApproval(changes, instance, data);
  }
  const config = await loadUncheckedConfig(file);
  await requireApproved(instance, config);
  if (config.tls.ca_cert_path || isYaml(file)) return config;
  return editKeepingApproval(changes, instance, (data) => data.tls = { ...tls, ...data.tls as RawTable | undefined });
}

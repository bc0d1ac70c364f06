import { commandFor } from "./command_line.ts";
import { homeFolder, type Instance } from "./instance.ts";
import { isYaml } from "./load.ts";
import type { TlsConfig } from "./types/config.ts";

/** A file in the instance's folder, with a `~` that keeps the user's name out of a config that may be committed. */
export function statePath({ folder }: Instance, name: string): string {
  const path = `${folder}/${name}`;
  return path.startsWith(`${homeFolder()}/`) ? `~${path.slice(homeFolder().length)}` : path;
}

/** The `[tls]` table that setup writes. */
export function defaultTls(instance: Instance): TlsConfig {
  const [cert, key] = [statePath(instance, "certs/ca-cert.pem"), statePath(instance, "certs/ca-key.pem")];
  return { enabled: true, ca_cert_path: cert, ca_key_path: key };
}

/** How to turn TLS on in a config that has it off. */
export function tlsAdvice(instance: Instance, tls: TlsConfig): string {
  const { configPath: file } = instance;
  const setup = `\`${commandFor(instance, "setup")}\``;
  if (!isYaml(file)) {
    return tls.ca_cert_path ? `Set \`enabled = true\` under [tls] in ${file}, and run ${setup}.` : `Run ${setup}.`;
  }
  if (tls.ca_cert_path) return `Set \`enabled: true\` under \`tls\` in ${file}, and run ${setup}.`;
  const keys = Object.entries({ ...tls, ...defaultTls(instance) }).filter(([, value]) => value !== undefined);
  const line = `tls: { ${keys.map(([key, value]) => `${key}: ${JSON.stringify(value)}`).join(", ")} }`;
  return `Put \`${line}\` on a line of ${file}, in place of any \`tls\` that it has, and run ${setup}.`;
}

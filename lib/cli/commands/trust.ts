import { CordonError } from "../../base/errors.ts";
import { FileChanges } from "../../base/files.ts";
import { commandFor } from "../../config/command_line.ts";
import type { Config } from "../../config/types/config.ts";
import { toolEnvironment } from "../../secrets/tool_environment.ts";
import { trustStore } from "../../system/trust_store.ts";
import { type CaPaths, caPaths, ensureCa } from "../../tls/ca.ts";
import { certificatesAt } from "../../tls/system_roots.ts";
import { askAndOpenApproved } from "../approval.ts";
import type { Input } from "../command.ts";
import { confirm } from "../confirm.ts";
import { done, note, warn } from "../output.ts";

export async function trust(input: Input): Promise<void> {
  const instance = await input.instance();
  const { config } = await askAndOpenApproved(instance);
  const paths = requireCa(config);
  warn(`once this CA is trusted, whoever can read ${paths.key} can pose as any site to programs on this machine.`);
  await confirm(input, "Add it to the OS trust store?");
  using changes = new FileChanges();
  await ensureCa(paths, changes);
  await trustStore().add(certificatesAt(paths.cert)[0]!, toolEnvironment(config));
  changes.commit();
  done(`The OS trusts ${paths.cert}`);
  note(`To undo this, run \`${commandFor(instance, "untrust")}\`.`);
}

export async function untrust(input: Input): Promise<void> {
  const { config } = await askAndOpenApproved(await input.instance());
  const { cert } = requireCa(config);
  // Only the certificate is read, so that an expired or half-lost CA can still be withdrawn.
  const [certificate] = certificatesAt(cert);
  if (!certificate) {
    throw new CordonError(`cannot read a certificate from ${cert}`, "Remove it from the trust store by hand.");
  }
  if (await trustStore().remove(certificate, toolEnvironment(config))) done(`The OS no longer trusts ${cert}`);
  else note(`${cert} was not in the OS trust store.`);
}

function requireCa(config: Config): CaPaths {
  const paths = caPaths(config.tls);
  if (!paths) throw new CordonError("this config has no CA", "Run `cordon setup`.");
  return paths;
}

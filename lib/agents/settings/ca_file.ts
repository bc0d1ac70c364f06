import type { Config } from "../../config/types/config.ts";
import { certificatesAt } from "../../tls/system_roots.ts";

/** Whether a client that trusts only this file would reject routed hosts. */
export function lacksCa(path: string | undefined, { tls }: Config): boolean {
  const [ca] = certificatesAt(tls.ca_cert_path);
  return tls.enabled && ca !== undefined && !certificatesAt(path).includes(ca);
}

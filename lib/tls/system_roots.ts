import { exists, readText } from "../base/files.ts";
import { certificatesIn } from "./pem.ts";

/** How the name of every CA that Cordon makes begins. */
export const CA_NAME = "Cordon local CA";

const SYSTEM_BUNDLES = [
  "/etc/ssl/certs/ca-certificates.crt", // Debian, Arch, Alpine
  "/etc/pki/tls/certs/ca-bundle.crt", // Fedora, RHEL
  "/etc/ssl/ca-bundle.pem", // openSUSE
  "/etc/ssl/cert.pem", // macOS
];

/** The file in which the operating system keeps its roots. */
export function systemBundle(): string | undefined {
  return SYSTEM_BUNDLES.find(exists);
}

/** The certificates in a file; none if it cannot be read. */
export function certificatesAt(path: string | undefined): string[] {
  try {
    return path ? certificatesIn(Deno.readTextFileSync(path)) : [];
  } catch {
    return [];
  }
}

/** The roots that the operating system trusts, as the text of a PEM file. */
export async function systemRootsText(): Promise<string> {
  const path = systemBundle();
  const text = (path && readText(path)) ?? "";
  if (text !== "" && Deno.build.os !== "darwin") return text;
  // The roots that a company adds on macOS are in the keychain alone.
  const tls = await import("node:tls");
  const all = [text, ...tls.getCACertificates("system")].join("\n");
  return all.trim() === "" ? tls.rootCertificates.join("\n") : all;
}

/** The same roots, as PEM blocks. */
export async function systemRoots(): Promise<string[]> {
  return certificatesIn(await systemRootsText());
}

/** Whether a PEM certificate's DER holds these bytes, given as one character each. */
export function certificateHolds(pem: string, bytes: string): boolean {
  return atob(pem.split("-----")[2]!).includes(bytes);
}

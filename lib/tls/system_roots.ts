import { exists, readText } from "../base/files.ts";
import { realPath } from "../base/paths.ts";
import type { SystemTrust } from "./macos_roots.ts";
import { certificatesIn } from "./pem.ts";

/** How the name of every CA that Cordon makes begins. */
export const CA_NAME = "Cordon local CA";

const SYSTEM_BUNDLES = [
  "/etc/ssl/certs/ca-certificates.crt", // Debian, Arch, Alpine
  "/etc/pki/tls/certs/ca-bundle.crt", // Fedora, RHEL
  "/etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem", // the same, where that link is gone
  "/etc/ssl/ca-bundle.pem", // openSUSE
  "/etc/ssl/cert.pem", // macOS
];

/** The file in which the operating system keeps its roots. */
export function systemBundle(): string | undefined {
  return SYSTEM_BUNDLES.find(exists);
}

export function isSystemBundle(path: string): boolean {
  const bundle = systemBundle();
  return bundle !== undefined && (path === bundle || realPath(path) === realPath(bundle));
}

/** The certificates in a file; none if it cannot be read. */
export function certificatesAt(path: string | undefined): string[] {
  try {
    // PEM is ASCII, so a file that Windows saved as UTF-16 differs only by its zero bytes.
    return path ? certificatesIn(Deno.readTextFileSync(path).replaceAll("\0", "")) : [];
  } catch {
    return [];
  }
}

/** The roots that the operating system trusts, as the text of a PEM file. No variable has a say in them. */
export async function systemRootsText(): Promise<string> {
  return Deno.build.os === "darwin" ? (await systemRoots()).join("") : await shippedRootsText();
}

/** The same roots, as PEM blocks. */
export async function systemRoots(): Promise<readonly string[]> {
  return (await systemTrust()).trusted;
}

/** The same roots, with what else there is to tell of them. */
export async function systemTrust(): Promise<SystemTrust> {
  const shipped = certificatesIn(await shippedRootsText());
  // The roots that a company adds on macOS are in the keychain alone.
  if (Deno.build.os === "darwin") return await (await import("./macos_roots.ts")).macosTrust(shipped);
  return { trusted: shipped, distrusted: [] };
}

async function shippedRootsText(): Promise<string> {
  const path = systemBundle();
  return (path && readText(path)) || (await import("node:tls")).rootCertificates.join("\n");
}

/** Whether a PEM certificate's DER holds these bytes, given as one character each. */
export function certificateHolds(pem: string, bytes: string): boolean {
  return atob(pem.split("-----")[2]!).includes(bytes);
}

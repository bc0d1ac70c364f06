// The roots that macOS trusts, from its `security` tool. `getCACertificates("system")` of node:tls will not do: it gives
// the contents of SSL_CERT_FILE when that is set, and includes roots that are marked Never Trust.

import { fromUtf8 } from "../base/bytes.ts";
import { messageOf } from "../base/errors.ts";
import { expectSuccess, type Output, run } from "../base/subprocess.ts";
import { certificatesIn, readPem } from "./pem.ts";

const APPLE_ROOTS = "/System/Library/Keychains/SystemRootCertificates.keychain";
/** The flags for Apple's settings, an administrator's and the user's. Each outranks those before it. */
const DOMAINS = [["-s"], ["-d"], []];
/** The OID of Apple's policy for TLS, in base64. */
const TLS_POLICY = "KoZIhvdjZAED";
const [TRUST_ROOT, TRUST_AS_ROOT, DENY] = ["1", "2", "3"];

export interface SystemTrust {
  /** As PEM blocks. */
  readonly trusted: readonly string[];
  /** Roots that the system ships, but that are marked Never Trust. */
  readonly distrusted: readonly string[];
  /** Why the keychains could not be read, in which case only the shipped roots count. */
  readonly failure?: string;
}

/** Apple's roots and those `shipped` in a file, with what the keychains' trust settings add and take away. */
export async function macosTrust(shipped: readonly string[]): Promise<SystemTrust> {
  try {
    const [apple, domains] = await Promise.all([certificatesOf(APPLE_ROOTS), Promise.all(DOMAINS.map(exportSettings))]);
    const verdicts = new Map(domains.flatMap((plist) => [...readTrustSettings(plist)]));
    const standard = new Set([...shipped, ...apple]);
    const added = domains.slice(1).some((plist) => plist !== "") ? await certificatesOf() : [];
    const [trusted, distrusted]: [string[], string[]] = [[], []];
    for (const pem of new Set([...standard, ...added])) {
      const digest = await crypto.subtle.digest("SHA-1", readPem(pem, "CERTIFICATE")[0]!);
      if (verdicts.get(new Uint8Array(digest).toHex()) ?? standard.has(pem)) trusted.push(pem);
      else if (standard.has(pem)) distrusted.push(pem);
    }
    return { trusted, distrusted };
  } catch (error) {
    return { trusted: shipped, distrusted: [], failure: messageOf(error) };
  }
}

/** Whether each certificate, by its SHA-1 in hex, is trusted for TLS. One whose settings do not say is left out. */
export function readTrustSettings(plist: string): Map<string, boolean> {
  const verdicts = new Map<string, boolean>();
  const [, ...parts] = plist.replace(/\s/g, "").split(/<key>([0-9a-f]{40})<\/key>/i);
  for (let i = 0; i < parts.length; i += 2) {
    const list = /<key>trustSettings<\/key><array>(.*?)<\/array>/.exec(parts[i + 1]!)?.[1];
    // Having no settings means "always trust".
    const verdict = list ? list.split(/(?<=<\/dict>|<dict\/>)/).map(verdictOf).find((one) => one !== undefined) : true;
    if (verdict !== undefined) verdicts.set(parts[i]!.toLowerCase(), verdict);
  }
  return verdicts;
}

function verdictOf(setting: string): boolean | undefined {
  const value = (name: string): string | undefined =>
    new RegExp(`<key>kSecTrustSettings${name}</key><\\w+>([^<]*)`).exec(setting)?.[1];
  if ((value("Policy") ?? TLS_POLICY) !== TLS_POLICY) return undefined;
  const result = value("Result") ?? TRUST_ROOT;
  if (result === DENY) return false;
  // Trust for one host or one application is no trust in general.
  const limited = value("PolicyString") !== undefined || value("Application") !== undefined;
  return !limited && (result === TRUST_ROOT || result === TRUST_AS_ROOT) ? true : undefined;
}

/** One domain's settings as an XML property list; empty if it has none. */
async function exportSettings(flags: readonly string[]): Promise<string> {
  const path = Deno.makeTempFileSync({ prefix: "cordon-", suffix: ".plist" });
  try {
    const output = await security("trust-settings-export", ...flags, path);
    if (/No Trust Settings/i.test(output.stderr)) return "";
    expectSuccess(output, "security trust-settings-export", "");
    return Deno.readTextFileSync(path);
  } finally {
    Deno.removeSync(path);
  }
}

/** The certificates in some keychains, or else in those that the user's search list names. */
async function certificatesOf(...keychains: string[]): Promise<string[]> {
  const output = await security("find-certificate", "-a", "-p", ...keychains);
  expectSuccess(output, "security find-certificate", "");
  return certificatesIn(fromUtf8(output.stdout));
}

function security(...args: string[]): Promise<Output> {
  return run(["security", ...args], { env: { HOME: Deno.env.get("HOME") ?? "", PATH: Deno.env.get("PATH") ?? "" } });
}

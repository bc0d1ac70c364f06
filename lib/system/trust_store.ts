import { sha256 } from "../base/bytes.ts";
import { CordonError } from "../base/errors.ts";
import { exists } from "../base/files.ts";
import { type Environment, expectSuccess, findProgram, run } from "../base/subprocess.ts";
import { homeFolder } from "../config/instance.ts";
import type { Ca } from "../tls/ca.ts";
import { issueLeaf } from "../tls/leaf.ts";
import { certificatesIn, readPem } from "../tls/pem.ts";
import { systemRoots } from "../tls/system_roots.ts";

// Long enough for a person to answer a password prompt.
const PROMPT_MS = 300_000;

/** The operating system's store of trusted roots. A certificate is one PEM block. */
export interface TrustStore {
  add(certificate: string, env: Environment): Promise<void>;
  /** Tells whether there was anything to remove. */
  remove(certificate: string, env: Environment): Promise<boolean>;
  trusts(ca: Ca, env: Environment): Promise<boolean>;
}

export function trustStore(): TrustStore {
  return Deno.build.os === "darwin" ? loginKeychain : linuxAnchors;
}

function temporaryFile(content: string): { path: string } & Disposable {
  const path = Deno.makeTempFileSync({ prefix: "cordon-", suffix: ".pem" });
  Deno.writeTextFileSync(path, content);
  return { path, [Symbol.dispose]: () => Deno.removeSync(path) };
}

const ANCHOR_FOLDERS = [
  { folder: "/etc/pki/ca-trust/source/anchors", ending: "pem", refresh: ["update-ca-trust", "extract"] },
  { folder: "/usr/local/share/ca-certificates", ending: "crt", refresh: ["update-ca-certificates"] },
  { folder: "/etc/ca-certificates/trust-source/anchors", ending: "crt", refresh: ["trust", "extract-compat"] },
  { folder: "/usr/share/pki/trust/anchors", ending: "pem", refresh: ["update-ca-certificates"] },
];

async function anchorFor(certificate: string): Promise<{ path: string; refresh: string[] }> {
  const family = ANCHOR_FOLDERS.find(({ folder }) => exists(folder));
  if (!family) {
    throw new CordonError(
      "this system has no known trust store",
      "Install ca-certificates, or give clients the CA file itself.",
    );
  }
  return { path: `${family.folder}/cordon-${(await sha256(certificate)).slice(0, 16)}.${family.ending}`, ...family };
}

async function asRoot([name = "", ...args]: string[], env: Environment): Promise<void> {
  const program = findProgram(name) ?? findProgram(name, "/usr/sbin:/sbin") ?? name;
  const sudo = Deno.uid() === 0 ? [] : Deno.stdin.isTerminal() ? ["sudo"] : ["sudo", "-n"];
  const output = await run([...sudo, program, ...args], { env, timeoutMs: PROMPT_MS });
  expectSuccess(output, name, "Changing the trust store needs root. Run this in a terminal, where sudo can ask.");
}

const linuxAnchors: TrustStore = {
  async add(certificate, env) {
    const { path, refresh } = await anchorFor(certificate);
    const isNew = !exists(path);
    using file = temporaryFile(certificate);
    await asRoot(["install", "-m", "644", file.path, path], env);
    try {
      await asRoot(refresh, env);
    } catch (error) {
      if (isNew) await asRoot(["rm", path], env);
      throw error;
    }
  },

  async remove(certificate, env) {
    const { path, refresh } = await anchorFor(certificate);
    if (!exists(path)) return false;
    await asRoot(["rm", path], env);
    await asRoot(refresh, env);
    return true;
  },

  trusts: async (ca) => (await systemRoots()).includes(certificatesIn(ca.chain)[0]!),
};

const keychainPath = (): string => `${homeFolder()}/Library/Keychains/login.keychain-db`;
// The second is for a user who has no trust settings at all.
const NOT_TRUSTED = /could not be found|No Trust Settings were found/i;
const KEYCHAIN_FIX = "macOS asks for your password in a dialog, so run this in a desktop session.";

const loginKeychain: TrustStore = {
  async add(certificate, env) {
    using file = temporaryFile(certificate);
    const argv = ["security", "add-trusted-cert", "-r", "trustRoot", "-p", "ssl", "-k", keychainPath(), file.path];
    expectSuccess(await run(argv, { env, timeoutMs: PROMPT_MS }), "security add-trusted-cert", KEYCHAIN_FIX);
  },

  async remove(certificate, env) {
    using file = temporaryFile(certificate);
    const options = { env, timeoutMs: PROMPT_MS };
    const withdrawn = await run(["security", "remove-trusted-cert", file.path], options);
    if (!NOT_TRUSTED.test(withdrawn.stderr)) {
      expectSuccess(withdrawn, "security remove-trusted-cert", KEYCHAIN_FIX);
    }
    // Withdrawing trust leaves the certificate in the keychain.
    const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", readPem(certificate, "CERTIFICATE")[0]!));
    const deleted = await run(
      ["security", "delete-certificate", "-Z", digest.toHex().toUpperCase(), keychainPath()],
      options,
    );
    return withdrawn.code === 0 || deleted.code === 0;
  },

  async trusts(ca, env) {
    using leaf = temporaryFile((await issueLeaf(ca, ["localhost"])).cert);
    return (await run(["security", "verify-cert", "-c", leaf.path, "-p", "ssl", "-n", "localhost", "-L"], { env }))
      .code === 0;
  },
};

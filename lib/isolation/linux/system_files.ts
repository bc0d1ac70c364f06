// The system's files that read differently inside, so that a client which knows of no proxy still gets through.

import { exists } from "../../base/files.ts";
import { dirname } from "../../base/paths.ts";
import { findProgram, usersPath } from "../../base/subprocess.ts";
import { systemBundle } from "../../tls/system_roots.ts";
import { trace } from "../../base/links.ts";
import { accessAt, type Plan } from "../plan/plan.ts";
import { javaTrustStore } from "./java_store.ts";

export type Content = () => string | Promise<Uint8Array>;

/** New content, by real path. */
export function systemFiles({ bundle, rules }: Plan): Map<string, Content> {
  const files = new Map<string, Content>();
  const replace = (paths: (string | undefined)[], content: Content): void => {
    for (const { path, kind } of paths.flatMap((path) => path ? trace(path) : [])) {
      if (kind === "file" && accessAt(rules, path) !== "write") files.set(path, content);
    }
  };
  replace(["/etc/resolv.conf"], () => "nameserver 127.0.0.1\n");
  replace(["/etc/hosts"], () => `127.0.0.1 localhost ${Deno.hostname()}\n::1 localhost\n`);
  if (!bundle || !exists(bundle)) return files;

  const roots = (): string => Deno.readTextFileSync(bundle);
  const java = findProgram("java", usersPath());
  const homes = [Deno.env.get("JAVA_HOME"), java && dirname(dirname(trace(java).path))];
  const stores = homes.map((home) => home && `${home}/lib/security/cacerts`);
  replace([systemBundle()], roots);
  let store: Promise<Uint8Array> | undefined;
  replace(["/etc/ssl/certs/java/cacerts", "/etc/pki/java/cacerts", ...stores], () => store ??= javaTrustStore(roots()));
  return files;
}

/** Chromium ignores the system's CA file, unless its own store loads the module that reads it. By path from home. */
export function browserTrust(home: string): Record<string, string> {
  const library = `/usr/lib/${Deno.build.arch}-linux-gnu/pkcs11/p11-kit-trust.so`;
  const store = `sql:${home}/.pki/nssdb`.replace(/['\\]/g, "\\$&");
  const modules = `library=\nname=Internal\nparameters=configdir='${store}'\nNSS=Flags=internal,critical\n\n` +
    `library=${library}\nname=System roots\nNSS=trustOrder=100\n\n`;
  return exists(library) ? { ".pki/nssdb/pkcs11.txt": modules } : {};
}

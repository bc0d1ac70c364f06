// The system's files that read differently inside, so that a client which knows of no proxy still gets through.

import { dirname } from "../../base/paths.ts";
import { findProgram } from "../../base/subprocess.ts";
import { systemBundle } from "../../tls/system_roots.ts";
import { trace } from "../paths.ts";
import { accessAt, type Plan } from "../plan.ts";
import { javaTrustStore } from "./java_store.ts";

/** New content, by real path. */
export async function systemFiles({ bundle, env, rules }: Plan): Promise<Map<string, string | Uint8Array>> {
  const files = new Map<string, string | Uint8Array>();
  const replaceable = (paths: (string | undefined)[]): string[] =>
    paths.flatMap((path) => path ? trace(path) : [])
      .filter(({ path, kind }) => kind === "file" && accessAt(rules, path) !== "write").map(({ path }) => path);
  const replace = (paths: string[], content: string | Uint8Array): void =>
    paths.forEach((at) => files.set(at, content));

  replace(replaceable(["/etc/resolv.conf"]), "nameserver 127.0.0.1\n");
  replace(replaceable(["/etc/hosts"]), `127.0.0.1 localhost ${Deno.hostname()}\n::1 localhost\n`);
  if (!bundle) return files;

  const roots = Deno.readTextFileSync(bundle);
  replace(replaceable([systemBundle()]), roots);
  const java = findProgram("java", env.PATH ?? "");
  const homes = [env.JAVA_HOME, java && dirname(dirname(trace(java).path))];
  const stores = replaceable([
    ...["/etc/ssl/certs/java/cacerts", "/etc/pki/java/cacerts"],
    ...homes.map((home) => home && `${home}/lib/security/cacerts`),
  ]);
  if (stores.length > 0) replace(stores, await javaTrustStore(roots));
  return files;
}

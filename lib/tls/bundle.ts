import { type FileChanges, readText } from "../base/files.ts";
import { isThroughIsolatedLink } from "../base/isolated_folders.ts";
import { absolute, dirname, realPath } from "../base/paths.ts";
import { baseFolder } from "../config/instance.ts";
import { certificatesAt, isSystemBundle, systemRootsText } from "./system_roots.ts";

/** The files that clients are pointed at. */
export interface TrustFiles {
  /** For variables that replace a client's roots. */
  readonly replacing: string;
  /** For variables that add to them: our CA alone, unless the user had CAs of their own. */
  readonly adding: string;
}

/**
 * Makes or refreshes the bundle of the system's roots, the user's own CA files and our CA. The user's files are
 * remembered, since the variables that named them are about to name the bundle.
 */
export async function refreshBundle(
  changes: FileChanges,
  { bundlePath, caPath, userFiles }: { bundlePath: string; caPath: string; userFiles: readonly string[] },
): Promise<TrustFiles> {
  const memo = `${dirname(bundlePath)}/user-ca-files.txt`;
  const isUsers = (path: string): boolean =>
    !isSystemBundle(path) && !isCordons(path) && realPath(path) !== realPath(caPath);
  const files = [
    ...new Set([...readText(memo)?.split("\n") ?? [], ...userFiles].filter(Boolean).map((path) => absolute(path))),
  ]
    .filter(isUsers);
  // Sandboxes see the bundle.
  const usersOwn = files.filter((path) => !isThroughIsolatedLink(path)).flatMap(certificatesAt);
  const bundle = `${(await systemRootsText()).trimEnd()}\n${
    [...new Set([...usersOwn, ...certificatesAt(caPath)])].join("")
  }`;

  const list = files.map((path) => `${path}\n`).join("");
  if (list !== (readText(memo) ?? "")) changes.write(memo, list);
  if (bundle !== readText(bundlePath)) changes.write(bundlePath, bundle);
  return { replacing: bundlePath, adding: usersOwn.length > 0 ? bundlePath : caPath };
}

function isCordons(path: string): boolean {
  return path.startsWith(`${baseFolder()}/`) && /\/certs\/(?:ca-cert|combined-ca)\.pem$/.test(path);
}

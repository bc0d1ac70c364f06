// What the sandboxes that are now running can see. A mount cannot hide a file that is made or replaced later, so a
// command asks here before it writes a lasting token.

import { utf8, writeAllSync } from "../base/bytes.ts";
import { CordonError } from "../base/errors.ts";
import { ifPresent, listFolder, readText } from "../base/files.ts";
import { isWithin } from "../base/links.ts";
import { dirname, realPath } from "../base/paths.ts";
import { baseFolder } from "../config/instance.ts";

export interface SandboxView {
  readonly project: string;
  /** Outer paths first. The innermost one over a file says whether the program sees changes to it. */
  readonly paths: readonly (readonly [path: string, live: boolean])[];
  /** Folders whose files the program sees as they were at its start. */
  readonly frozen: readonly string[];
}

/** Its name has the format's version. Each file in it is locked for as long as its sandbox runs. */
function viewsFolder(): string {
  return `${baseFolder()}/sandbox-views-1`;
}

/** Makes a view known until the result is disposed, or this process ends. */
export function announceView(view: SandboxView): Disposable {
  const path = `${viewsFolder()}/${crypto.randomUUID()}`;
  Deno.mkdirSync(viewsFolder(), { recursive: true, mode: 0o700 });
  const held = new DisposableStack();
  const file = held.use(Deno.openSync(`${path}.new`, { write: true, createNew: true }));
  file.lockSync(true);
  writeAllSync(file, utf8(JSON.stringify(view)));
  Deno.renameSync(`${path}.new`, path);
  held.defer(() => void ifPresent(() => Deno.removeSync(path)));
  return held;
}

/** Throws if a running isolated program would be able to read a file that is written now. */
export function requireOutOfView(file: string): void {
  const real = realPath(file);
  for (const { project, paths, frozen } of runningViews()) {
    if (frozen.includes(dirname(real)) || !paths.findLast(([path]) => isWithin(real, path))?.[1]) continue;
    throw new CordonError(
      `the isolated program that is running in ${project} could read a token in ${file}`,
      "End that run, and run this again.",
    );
  }
}

function runningViews(): SandboxView[] {
  return listFolder(viewsFolder()).filter((name) => !name.endsWith(".new")).flatMap((name) => {
    const path = `${viewsFolder()}/${name}`;
    using file = ifPresent(() => Deno.openSync(path));
    if (file?.tryLockSync(false)) ifPresent(() => Deno.removeSync(path));
    return JSON.parse(readText(path) ?? "[]");
  });
}

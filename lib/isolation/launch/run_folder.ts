// A folder that belongs to one run. It is locked while that run lives, so a later run can tell what a killed one left.

import { ifPresent, listFolder, lockFolder } from "../../base/files.ts";
import { entriesIn } from "../../base/links.ts";

export class RunFolder implements Disposable {
  readonly path: string;
  readonly #lock: Deno.FsFile;

  private constructor(path: string, lock: Deno.FsFile) {
    [this.path, this.#lock] = [path, lock];
  }

  static async create(parent: string): Promise<RunFolder> {
    Deno.mkdirSync(parent, { recursive: true, mode: 0o700 });
    // Until it is locked, it would look abandoned.
    using _turn = await lockFolder(parent);
    const path = Deno.makeTempDirSync({ dir: parent, prefix: `${Date.now()}-` });
    const lock = Deno.openSync(path);
    lock.lockSync(true);
    return new RunFolder(path, lock);
  }

  /** The folders whose runs have ended, oldest first. Each is ours until it is disposed. */
  static async abandoned(parent: string): Promise<RunFolder[]> {
    if (listFolder(parent).length === 0) return [];
    using _turn = await lockFolder(parent);
    return listFolder(parent).flatMap((name) => {
      const lock = ifPresent(() => Deno.openSync(`${parent}/${name}`));
      if (lock?.tryLockSync(true)) return new RunFolder(`${parent}/${name}`, lock);
      lock?.close();
      return [];
    });
  }

  /** Lets go of the folder, and leaves it there. */
  [Symbol.dispose](): void {
    this.#lock[Symbol.dispose]();
  }
}

/** Removes a folder that a program has written, and may have made read-only in part, as Go does its modules. */
export function removeTree(path: string): void {
  const unlock = (folder: string): void => {
    Deno.chmodSync(folder, 0o700);
    for (const { name, isDirectory } of entriesIn(folder)) if (isDirectory) unlock(`${folder}/${name}`);
  };
  const remove = (): void => ifPresent(() => Deno.removeSync(path, { recursive: true }));
  try {
    remove();
  } catch {
    // On macOS the program's processes may still run, and could swap a folder for a link.
    if (Deno.build.os !== "linux") return;
    try {
      unlock(path);
      remove();
    } catch { /* The next run tries again. */ }
  }
}

import { fromUtf8, utf8, writeAllSync } from "./bytes.ts";
import { CordonError, messageOf } from "./errors.ts";
import { basename, dirname, realPath } from "./paths.ts";

const MAX_PEEK_BYTES = 4 << 20;

/** The result of a file operation, or undefined if the file is not there. */
export function ifPresent<T>(operation: () => T): T | undefined {
  try {
    return operation();
  } catch (error) {
    if (error instanceof Deno.errors.NotFound || error instanceof Deno.errors.NotADirectory) return undefined;
    throw error;
  }
}

export function exists(path: string): boolean {
  return ifPresent(() => Deno.statSync(path)) !== undefined;
}

/** A file's text, or undefined if it is not there. */
export function readText(path: string): string | undefined {
  const bytes = ifPresent(() => Deno.readFileSync(path));
  return bytes && fromUtf8(bytes);
}

/**
 * The text of a file that someone else controls. It is empty if that cannot be read, is huge, or is a pipe or device
 * that might never end. A link counts as empty too.
 */
export function peekText(path: string): string {
  return peek(path, Deno.lstatSync);
}

/** `peekText`, for a caller that trusts any link in the path. */
export function peekThroughLink(path: string): string {
  return peek(path, Deno.statSync);
}

function peek(path: string, stat: (path: string) => Deno.FileInfo): string {
  try {
    const { isFile, size } = stat(path);
    if (!isFile || size > MAX_PEEK_BYTES) return "";
    // Saved as UTF-16, ASCII differs only by its mark and its zero bytes.
    return Deno.readTextFileSync(path).replace(/^[\ufeff\ufffd]+|\0/g, "");
  } catch {
    return "";
  }
}

/** The names in a folder, sorted; none if it is not there. */
export function listFolder(path: string): string[] {
  return (ifPresent(() => [...Deno.readDirSync(path)]) ?? []).map(({ name }) => name).sort();
}

const lockedFolders = new Set<string>();

/**
 * Keeps other processes that lock the same folder waiting, until disposed. It leaves no file behind and ends with
 * the process. A folder that this process already holds is not locked again.
 */
export async function lockFolder(path: string): Promise<Disposable> {
  const real = realPath(path);
  const held = new DisposableStack();
  if (lockedFolders.has(real)) return held;
  await held.use(await Deno.open(real)).lock(true);
  lockedFolders.add(real);
  held.defer(() => lockedFolders.delete(real));
  return held;
}

/** Replaces a file in one step, through any link to it. With no `mode` it keeps the one it has. */
export function writeAtomic(path: string, content: string | Uint8Array, mode?: number): void {
  const target = realPath(path);
  const draft = `${dirname(target)}/.${basename(target)}.${crypto.randomUUID().slice(0, 8)}.tmp`;
  try {
    const bytes = typeof content === "string" ? utf8(content) : content;
    const old = ifPresent(() => Deno.statSync(target));
    using file = Deno.openSync(draft, { write: true, createNew: true, mode: 0o600 });
    writeAllSync(file, bytes);
    file.syncSync();
    Deno.chmodSync(draft, mode ?? (old?.mode ?? 0o644) & 0o777);
    if (old && Deno.uid() === 0) Deno.chownSync(draft, old.uid, old.gid);
    Deno.renameSync(draft, target);
  } catch (error) {
    if (exists(draft)) Deno.removeSync(draft);
    const cause = messageOf(error).replace(/: \w+ '.*$/s, "");
    throw new CordonError(`cannot write ${path}: ${cause}`, "Check the folder's permissions and free space.");
  }
}

/** A run of file changes that are all undone on dispose, unless `commit` was called. */
export class FileChanges implements Disposable {
  #undo: (() => void)[] = [];

  /** Writes atomically. Missing folders are made, private to the user. */
  write(path: string, content: string | Uint8Array, mode?: number): void {
    this.makeFolder(dirname(path));
    const restore = this.#restorer(path);
    writeAtomic(path, content, mode);
    this.#undo.push(restore);
  }

  remove(path: string): void {
    const restore = this.#restorer(path);
    ifPresent(() => Deno.removeSync(path));
    this.#undo.push(restore);
  }

  makeFolder(path: string): void {
    if (exists(path)) return;
    this.makeFolder(dirname(path));
    Deno.mkdirSync(path, { mode: 0o700, recursive: true });
    this.#undo.push(() => Deno.removeSync(path));
  }

  commit(): void {
    this.#undo = [];
  }

  [Symbol.dispose](): void {
    for (const step of this.#undo.reverse()) {
      try {
        step();
      } catch { /* Undo the rest; the error that led here is the one to report. */ }
    }
  }

  #restorer(path: string): () => void {
    const old = ifPresent(() => ({ bytes: Deno.readFileSync(path), mode: Deno.statSync(path).mode! & 0o777 }));
    return old ? () => writeAtomic(path, old.bytes, old.mode) : () => ifPresent(() => Deno.removeSync(path));
  }
}

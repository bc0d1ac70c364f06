import { ifPresent } from "../base/files.ts";
import { OLD_FILES } from "./audit_log.ts";
import type { AuditRecord } from "./record.ts";

/** Reads an audit file and the older ones beside it, and then whatever is added, across rotations. */
export class AuditReader implements Disposable {
  /** How many lines were not records. */
  damaged = 0;

  readonly #path: string;
  readonly #buffer = new Uint8Array(64 * 1024);
  readonly #decoder = new TextDecoder();
  #file: Deno.FsFile | undefined;
  #partial = "";

  constructor(path: string) {
    this.#path = path;
  }

  /** The records that have not been read yet, oldest first. */
  *read(): Generator<AuditRecord> {
    // Listed first: the open file is complete only once it has a successor.
    const newer = this.#newerFiles();
    if (this.#file) yield* this.#drain(this.#file);
    for (const path of newer) {
      const file = ifPresent(() => Deno.openSync(path));
      if (!file) continue;
      this.#file?.close();
      this.#file = file;
      this.#partial = "";
      yield* this.#drain(file);
    }
  }

  [Symbol.dispose](): void {
    this.#file?.close();
  }

  /** The files after the open one, which is told by its inode since rotation changes its name. */
  #newerFiles(): string[] {
    const paths = [...Array.from({ length: OLD_FILES }, (_, i) => `${this.#path}.${OLD_FILES - i}`), this.#path];
    if (!this.#file) return paths;
    const { ino } = this.#file.statSync();
    const open = paths.findIndex((path) => ifPresent(() => Deno.statSync(path))?.ino === ino);
    return open < 0 ? [this.#path] : paths.slice(open + 1);
  }

  *#drain(file: Deno.FsFile): Generator<AuditRecord> {
    if (file.statSync().size < file.seekSync(0, Deno.SeekMode.Current)) file.seekSync(0, Deno.SeekMode.Start);
    for (let count; (count = file.readSync(this.#buffer)) !== null;) {
      const text = this.#decoder.decode(this.#buffer.subarray(0, count), { stream: true });
      const lines = (this.#partial + text).split("\n");
      this.#partial = lines.pop()!;
      for (const line of lines.filter(Boolean)) {
        const record = parseRecord(line);
        if (record) yield record;
        else this.damaged++;
      }
    }
  }
}

function parseRecord(line: string): AuditRecord | undefined {
  try {
    const record = JSON.parse(line) as AuditRecord;
    return Number.isNaN(Date.parse(record.time)) ? undefined : record;
  } catch {
    return undefined;
  }
}

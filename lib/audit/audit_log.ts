import { concat, utf8, writeAll } from "../base/bytes.ts";
import { CordonError, ignore, messageOf } from "../base/errors.ts";
import { ifPresent } from "../base/files.ts";
import { LineQueue } from "../base/line_queue.ts";
import { type Logger, printableJson } from "../base/log.ts";
import { dirname, realPath } from "../base/paths.ts";
import type { AuditRecord } from "./record.ts";

const MAX_FILE = 16 << 20;
const REPORT_MS = 10_000;

/** How many full files are kept beside the current one, as PATH.1 (the newest) and so on. */
export const OLD_FILES = 4;

/** Appends records in the background. If the disk is full or slow, records are dropped and that is logged. */
export class AuditLog {
  readonly path: string;
  readonly #log: Logger;
  readonly #maxFile: number;
  readonly #queue = new LineQueue((batch) => this.#append(batch), (lines, cause) => this.#lose(lines, cause));
  /** Where the path led at the start, if to a plain file. */
  readonly #real: string | undefined;
  #lost = 0;
  #reportedAt = -Infinity;
  #torn = false;

  /** Throws if the file cannot be made. */
  constructor(path: string, log: Logger, maxFile: number = MAX_FILE) {
    this.path = path;
    this.#log = log;
    this.#maxFile = maxFile;
    try {
      Deno.mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
      const found = ifPresent(() => Deno.statSync(path));
      // Opening a pipe could block, and a device's mode is not ours to change.
      if (found && !found.isFile && !found.isDirectory) return;
      using file = Deno.openSync(path, { read: true, append: true, create: true, mode: 0o600 });
      this.#real = realPath(path);
      Deno.chmodSync(path, 0o600);
      if (!found?.size) return;
      const last = new Uint8Array(1);
      file.seekSync(-1, Deno.SeekMode.End);
      file.readSync(last);
      this.#torn = last[0] !== 0x0a;
    } catch (error) {
      throw new CordonError(`cannot open the audit file: ${messageOf(error)}`, "Check audit.path.");
    }
  }

  record(record: AuditRecord): void {
    this.#queue.push(printableJson(record));
  }

  async flush(): Promise<void> {
    await this.#queue.flush();
    if (this.#lost > 0) this.#report("see the earlier error");
  }

  /** Opens the file for each batch, so that it or its folder can be moved or deleted at any time. */
  async #append(batch: Uint8Array): Promise<void> {
    const found = await Deno.stat(this.path).catch(ignore);
    if (!found) await Deno.mkdir(dirname(this.path), { recursive: true, mode: 0o700 });
    if (found?.isFile && found.size > 0 && found.size + batch.length > this.#maxFile) await this.#rotate();
    using file = await this.#open();
    // A write that failed part-way must not spoil the next record too.
    const bytes = this.#torn ? concat([utf8("\n"), batch]) : batch;
    this.#torn = true;
    await writeAll(file, bytes);
    this.#torn = false;
  }

  /** An isolated program could put a link in the file's place as it rotates, and records hold text of its choosing. */
  async #open(): Promise<Deno.FsFile> {
    // Making a file in this way never follows a link.
    const file = await Deno.open(this.path, { append: true }).catch(() =>
      Deno.open(this.path, { append: true, createNew: true, mode: 0o600 })
    );
    const places = await Promise.all(
      [this.path, this.#real ?? []].flat().map((path) => Deno.lstat(path).catch(ignore)),
    );
    const { ino } = await file.stat();
    if (!this.#real || places.some((place) => place?.ino === ino)) return file;
    file.close();
    throw new Error("a link has taken the file's place");
  }

  async #rotate(): Promise<void> {
    for (let age = OLD_FILES; age > 1; age--) {
      await Deno.rename(`${this.path}.${age - 1}`, `${this.path}.${age}`).catch(ignore);
    }
    await Deno.rename(this.path, `${this.path}.1`);
  }

  #lose(lines: number, cause: unknown): void {
    this.#lost += lines;
    if (performance.now() - this.#reportedAt >= REPORT_MS) this.#report(messageOf(cause));
  }

  #report(cause: string): void {
    this.#log.error("audit records were lost", { records: this.#lost, file: this.path, cause });
    this.#lost = 0;
    this.#reportedAt = performance.now();
  }
}

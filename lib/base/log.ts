import { writeAll } from "./bytes.ts";
import { LineQueue } from "./line_queue.ts";

export const LOG_LEVELS = ["trace", "debug", "info", "warn", "error"] as const;
export const LOG_FORMATS = ["text", "json"] as const;

/** The least severe kind of line that is logged. Nothing is finer than `debug`, so `trace` means the same. */
export type LogLevel = typeof LOG_LEVELS[number];
export type LogFormat = typeof LOG_FORMATS[number];
type Fields = Readonly<Record<string, string | number | undefined>>;

/** Replaces control characters with escapes, so that text cannot forge a line or drive a terminal. */
export function printable(text: string): string {
  return text.replace(
    /[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** JSON that is safe for a terminal: `JSON.stringify` leaves C1 controls and direction marks raw. */
export function printableJson(data: unknown, indent?: number): string {
  return JSON.stringify(data, null, indent).replace(/[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g, printable);
}

/** One line per event on stderr. */
export class Logger {
  readonly level: LogLevel;
  readonly #threshold: number;
  readonly #hold: ((line: string) => boolean) | undefined;
  readonly #format: LogFormat;
  readonly #queue = new LineQueue((batch) => this.#write(batch), (lines) => this.#lost += lines);
  #lost = 0;

  /** `hold` sees each line first, and returns true to keep it from being written. */
  constructor(level: LogLevel, format: LogFormat = "text", hold?: (line: string) => boolean) {
    this.level = level;
    this.#hold = hold;
    this.#threshold = LOG_LEVELS.indexOf(level);
    this.#format = format;
  }

  debug(message: string, fields?: Fields): void {
    if (this.#threshold <= 1) this.#log("debug", message, fields);
  }

  info(message: string, fields?: Fields): void {
    if (this.#threshold <= 2) this.#log("info", message, fields);
  }

  warn(message: string, fields?: Fields): void {
    if (this.#threshold <= 3) this.#log("warn", message, fields);
  }

  error(message: string, fields?: Fields): void {
    this.#log("error", message, fields);
  }

  /** Writes a line that is already formatted, such as one that another process of ours has logged. */
  write(line: string): void {
    if (!this.#hold?.(line)) this.#queue.push(printable(line));
  }

  flush(): Promise<void> {
    return this.#queue.flush();
  }

  #log(level: LogLevel, message: string, fields: Fields = {}): void {
    const time = new Date().toISOString();
    if (this.#format === "json") return this.#queue.push(printableJson({ time, level, message, ...fields }));
    let line = `${time} ${level.toUpperCase().padEnd(5)} ${message}`;
    for (const [key, value] of Object.entries(fields)) {
      if (value !== undefined) line += ` ${key}=${/^[^\s"=]+$/.test(String(value)) ? value : JSON.stringify(value)}`;
    }
    this.write(line);
  }

  async #write(batch: Uint8Array): Promise<void> {
    await writeAll(Deno.stderr, batch);
    if (this.#lost > 0) this.warn("log lines were dropped because stderr could not take them", { lines: this.#lost });
    this.#lost = 0;
  }
}

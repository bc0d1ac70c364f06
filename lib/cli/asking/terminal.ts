import { fromUtf8, utf8, writeAllSync } from "../../base/bytes.ts";
import { ignore } from "../../base/errors.ts";

// The other screen, no cursor, and no wrapping, so that a character that is wider than we think moves no other line.
const ENTER = "\x1b[?1049h\x1b[?25l\x1b[?7l";
const LEAVE = "\x1b[?7h\x1b[?25h\x1b[?1049l";

const KEY_NAMES: Readonly<Record<string, string>> = {
  "\x1b[A": "up",
  "\x1bOA": "up",
  "\x1b[B": "down",
  "\x1bOB": "down",
  "\t": "down",
  "\r": "enter",
  "\x1b": "escape",
  "\x04": "q",
};

/** The whole terminal, taken over until this is disposed. */
export class Terminal implements Disposable {
  #drawn: readonly string[] = [];
  #drawnSize = "";

  constructor() {
    Deno.stdin.setRaw(true);
    this.#write(ENTER);
  }

  get size(): { columns: number; rows: number } {
    const { columns, rows } = Deno.consoleSize();
    return { columns: columns || 80, rows: rows || 24 };
  }

  /** Writes only the lines that have changed. */
  draw(lines: readonly string[]): void {
    const size = JSON.stringify(this.size);
    const [before, clear] = size === this.#drawnSize ? [this.#drawn, ""] : [[], "\x1b[2J"];
    [this.#drawn, this.#drawnSize] = [lines, size];
    this.#write(
      clear + lines.map((line, row) => line === before[row] ? "" : `\x1b[${row + 1}H\x1b[2K${line}`).join(""),
    );
  }

  ring(): void {
    this.#write("\x07");
  }

  /** Ends at Ctrl-C, or with the input. Text that is pasted comes as one key, which no command has. */
  async *keys(): AsyncGenerator<string> {
    const buffer = new Uint8Array(4096);
    for (let size; (size = await Deno.stdin.read(buffer).catch(ignore));) {
      const text = fromUtf8(buffer.subarray(0, size));
      if (text.includes("\x03")) return;
      if (/^(?:\x1b[[O][AB])+$/.test(text)) yield* text.match(/.../gs)!.map((arrow) => KEY_NAMES[arrow]!);
      else yield text.length > 1 ? "pasted" : KEY_NAMES[text] ?? text;
    }
  }

  [Symbol.dispose](): void {
    try {
      this.#write(LEAVE);
      Deno.stdin.setRaw(false);
    } catch { /* The terminal has been closed. */ }
  }

  #write(text: string): void {
    writeAllSync(Deno.stdout, utf8(text));
  }
}

import { fromUtf8, utf8 } from "../base/bytes.ts";
import { ConfigError } from "./schema.ts";

/** A text file as its author saved it. */
export interface TextFile {
  /** The content, with no byte-order mark and with LF line ends. */
  readonly text: string;
  /** The content with the line ends that it was saved with, for an edit that keeps every other byte. */
  readonly verbatim: string;
  /** Gives new content this file's encoding and byte-order mark. Its line ends stay as they are. */
  encode(verbatim: string): Uint8Array;
}

/** Decodes UTF-8 or UTF-16, with or without a byte-order mark. Anything else is refused rather than guessed. */
export function decodeTextFile(bytes: Uint8Array, file: string): TextFile {
  const [first, second] = bytes;
  const littleEndian = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  const bigEndian = (first === 0xfe && second === 0xff) || (first === 0 && second !== 0);
  const encoding = littleEndian ? "utf-16le" : bigEndian ? "utf-16be" : "utf-8";
  let saved: string;
  try {
    saved = new TextDecoder(encoding, { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch {
    const line = fromUtf8(bytes).split("\ufffd")[0]!.split("\n").length;
    throw new ConfigError(file, [{
      place: `line ${line}`,
      message: "is not UTF-8 text",
      fix: "Save the file as UTF-8.",
    }]);
  }
  const mark = saved.startsWith("\ufeff") ? "\ufeff" : "";
  return {
    text: saved.slice(mark.length).replace(/\r\n?/g, "\n"),
    verbatim: saved.slice(mark.length),
    encode(verbatim: string): Uint8Array {
      const content = mark + verbatim;
      if (encoding === "utf-8") return utf8(content);
      const view = new DataView(new ArrayBuffer(content.length * 2));
      for (let i = 0; i < content.length; i++) view.setUint16(i * 2, content.charCodeAt(i), littleEndian);
      return new Uint8Array(view.buffer);
    },
  };
}

/** The error for a syntax fault. It names the line but never quotes it: the line may hold a pasted secret. */
export function syntaxError(file: string, text: string, line: number, message: string): ConfigError {
  const source = text.split("\n")[line - 1] ?? "";
  const place = `line ${line}`;
  if (/[“”„‘’]/.test(source)) {
    return new ConfigError(file, [{ place, message: "has curly quotes", fix: 'Use straight quotes (").' }]);
  }
  if (/[\u00a0\u2000-\u200b\u202f\u3000\ufeff]/.test(source)) {
    return new ConfigError(file, [{ place, message: "has an unusual space character", fix: "Retype its spaces." }]);
  }
  return new ConfigError(file, [{ place, message, fix: "Mend the syntax there; text values need quotes." }]);
}

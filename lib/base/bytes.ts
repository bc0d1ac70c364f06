/** No bytes. */
export const EMPTY: Uint8Array<ArrayBuffer> = new Uint8Array(0);

const FIRST_READ = 16 << 10;

const encoder = new TextEncoder();
const decoder = new TextDecoder();

/** Encodes text as UTF-8. */
export function utf8(text: string): Uint8Array<ArrayBuffer> {
  return encoder.encode(text);
}

/** Decodes UTF-8, with U+FFFD for what is not. */
export function fromUtf8(bytes: Uint8Array): string {
  return decoder.decode(bytes);
}

/** Reads bytes as one character each, so that `fromLatin1` gives the same bytes back. */
export function toLatin1(bytes: Uint8Array): string {
  // Nearly always ASCII, for which the decoder is much the quickest. Its "latin1" is really windows-1252.
  const ascii = decoder.decode(bytes);
  if (ascii.length === bytes.length && !ascii.includes("\ufffd")) return ascii;
  let text = "";
  for (let at = 0; at < bytes.length; at += 8192) text += String.fromCharCode(...bytes.subarray(at, at + 8192));
  return text;
}

/** Writes one byte per character, into the start of `target` if one is given. */
export function fromLatin1(
  text: string,
  target: Uint8Array<ArrayBuffer> = new Uint8Array(text.length),
): Uint8Array<ArrayBuffer> {
  // Nearly always ASCII, for which the encoder is the quicker unless the text is short.
  if (text.length > 64 && encoder.encodeInto(text, target.subarray(0, text.length)).read === text.length) return target;
  for (let i = 0; i < text.length; i++) target[i] = text.charCodeAt(i);
  return target;
}

/** Copies the parts into one new array. */
export function concat(parts: readonly Uint8Array[]): Uint8Array<ArrayBuffer> {
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    whole.set(part, offset);
    offset += part.length;
  }
  return whole;
}

/** Compares in a time that depends on the lengths alone. */
export function equalBytes(a: Uint8Array, b: Uint8Array): boolean {
  let difference = a.length ^ b.length;
  for (let i = 0; i < a.length; i++) difference |= a[i]! ^ (b[i] ?? 0);
  return difference === 0;
}

/** The SHA-256 of text, in hex. */
export async function sha256(text: string): Promise<string> {
  return new Uint8Array(await crypto.subtle.digest("SHA-256", utf8(text))).toHex();
}

interface Source {
  read(into: Uint8Array): Promise<number | null>;
}

/** Reads to the end. Gives undefined, and stops reading, once it passes `limit` bytes. */
export async function readAtMost(source: Source, limit: number): Promise<Uint8Array | undefined> {
  const bytes = await readStart(source, limit + 1);
  return bytes.length <= limit ? bytes : undefined;
}

/** The first `size` bytes, or all if there are fewer. */
export async function readStart(source: Source, size: number): Promise<Uint8Array> {
  // Most inputs are far smaller than their limit.
  let bytes = new Uint8Array(Math.min(size, FIRST_READ));
  for (let done = 0; done < size;) {
    if (done === bytes.length) {
      const full = bytes;
      (bytes = new Uint8Array(Math.min(size, 4 * done))).set(full);
      // It may be a secret.
      full.fill(0);
    }
    const count = await source.read(bytes.subarray(done));
    if (count === null) return bytes.subarray(0, done);
    done += count;
  }
  return bytes;
}

/** Writes every byte; one `write` may take only some. */
export async function writeAll(sink: { write(bytes: Uint8Array): Promise<number> }, bytes: Uint8Array): Promise<void> {
  for (let done = 0; done < bytes.length;) done += await sink.write(bytes.subarray(done));
}

/** Like `writeAll`, but it blocks. */
export function writeAllSync(sink: { writeSync(bytes: Uint8Array): number }, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length;) done += sink.writeSync(bytes.subarray(done));
}

/** The lines that a source sends, without their ends. It stops where the source ends or fails. */
export async function* linesOf(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<string, undefined> {
  const decoder = new TextDecoder();
  let rest = "";
  try {
    for await (const chunk of chunks) {
      const lines = (rest + decoder.decode(chunk, { stream: true })).split("\n");
      rest = lines.pop()!;
      yield* lines;
    }
  } catch { /* A closed connection is its end. */ }
}

/** In network byte order. */
export function int32(value: number): Uint8Array {
  return Uint8Array.of(value >>> 24, value >>> 16, value >>> 8, value);
}

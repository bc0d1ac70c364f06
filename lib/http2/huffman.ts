// HPACK's Huffman code (RFC 7541, appendix B). It is canonical, so the length of each symbol's code defines it.

// One base-36 digit for each byte value, and a last one for the end-of-string symbol.
const CODE_LENGTHS = [
  ..."dnsssssssoussussssssssusssssssss6aacd68baa8b8666555666666678f6cad67777777777777777777777878djde6f565656665776665676556",
  ..."77777fbedskmkkmmmnmnnnnnonoomnonnnnlmnmnnomlkmmnnlnmmolmnnllmlnmnnkmmmnmmnqqkjmnmpqqqrrqopjlqrrqrollqqsrrrkoklmllnmmpp",
  ..."ooqnqrqqrrrrrsrrrrrqu",
].map((digit) => parseInt(digit, 36));
const END_OF_STRING = 256;

/** The symbols in the order of their codes, and how many codes there are of each length. */
const SYMBOLS = [...CODE_LENGTHS.keys()].sort((a, b) => CODE_LENGTHS[a]! - CODE_LENGTHS[b]!);
const COUNTS = Array.from({ length: 31 }, (_, length) => CODE_LENGTHS.filter((other) => other === length).length);

/** Decodes to one character per byte. Undefined if the input is not a proper string. */
export function decodeHuffman(input: Uint8Array): string | undefined {
  let text = "";
  // The bits read of the current code; the first code of that length, and its place among the symbols.
  let code = 0, length = 0, first = 0, place = 0;
  for (const byte of input) {
    for (let bit = 7; bit >= 0; bit--) {
      code = code << 1 | byte >> bit & 1;
      const count = COUNTS[++length]!;
      if (code - first >= count) {
        place += count;
        first = (first + count) << 1;
        continue;
      }
      const symbol = SYMBOLS[place + code - first]!;
      if (symbol === END_OF_STRING) return undefined;
      text += String.fromCharCode(symbol);
      code = length = 0;
      first = place = 0;
    }
  }
  // Padding is under a byte, and all ones.
  return length < 8 && code === (1 << length) - 1 ? text : undefined;
}

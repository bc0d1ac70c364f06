/** Text as one word of a POSIX shell line. */
export function shellWord(text: string): string {
  return /^[\w@+:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}

/** Text as one word of a fish line. */
export function fishWord(text: string): string {
  return `'${text.replace(/[\\']/g, "\\$&")}'`;
}

/** Tells whether a whole text fits a pattern. */
export type Glob = (text: string) => boolean;

/**
 * `*` matches anything but a slash, and `**` anything. Matching takes a time proportional to the two lengths, where a
 * regular expression could be made to backtrack.
 */
export function compileGlob(pattern: string): Glob {
  const parts = pattern.split(/(\*\*?)/);
  if (parts.length === 1) return (text) => text === pattern;
  const [first, last] = [parts[0]!, parts.at(-1)!];
  const longest = parts.reduce((a, b) => b.length > a.length && !b.startsWith("*") ? b : a, "");
  // Most texts are ruled out by the literal parts alone, which is far quicker.
  return (text) => text.includes(longest) && text.startsWith(first) && text.endsWith(last) && fits(parts, text);
}

function fits(parts: readonly string[], text: string): boolean {
  // The lengths of text's prefixes that the pattern so far can match, in rising order.
  let ends = [0];
  for (const part of parts) {
    if (part !== "*" && part !== "**") {
      ends = ends.filter((end) => text.startsWith(part, end)).map((end) => end + part.length);
      continue;
    }
    const reached: number[] = [];
    for (let end of ends) {
      if (end <= (reached.at(-1) ?? -1)) continue;
      do reached.push(end); while (end < text.length && (text[end++] !== "/" || part === "**"));
    }
    ends = reached;
  }
  return ends.at(-1) === text.length;
}

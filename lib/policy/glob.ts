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

/** Tells whether a text fits any of the patterns, far more quickly than by trying each. */
export function compileGlobs(patterns: readonly string[]): Glob {
  // With one wildcard in a segment and `**` only at the end, a regular expression has nothing to backtrack over.
  const { plain = [], other = [] } = Object.groupBy(
    patterns,
    (pattern) => /\*[^/]*\*/.test(pattern.replace(/\*\*$/, "*")) ? "other" : "plain",
  );
  const sources = plain.map((pattern) =>
    pattern.replace(/\*\*|\W/g, (part) => part === "**" ? "[^]*" : part === "*" ? "[^/]*" : `\\${part}`)
  );
  const anyPlain = new RegExp(`^(?:${sources.join("|")})$`);
  const globs = other.map(compileGlob);
  return (text) => (plain.length > 0 && anyPlain.test(text)) || globs.some((glob) => glob(text));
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

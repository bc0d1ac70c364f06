/** The candidate that `word` is most likely a slip for, if any is close. */
export function closest(word: string, candidates: readonly string[]): string | undefined {
  const typed = word.toLowerCase().slice(0, 64);
  const limit = Math.max(1, Math.min(3, Math.floor(typed.length / 2)));
  const [best] = candidates.map((name) => ({ name, cost: distance(typed, name.toLowerCase()) }))
    .filter(({ cost }) => cost <= limit).sort((a, b) => a.cost - b.cost);
  return best?.name ?? (typed.length >= 3 ? candidates.find((name) => name.startsWith(typed)) : undefined);
}

/** "Did you mean ...?" for a close candidate, or else the whole list. */
export function suggest(word: string, candidates: readonly string[]): string {
  const match = closest(word, candidates);
  return match === undefined ? `Use one of: ${candidates.join(", ")}.` : `Did you mean "${match}"?`;
}

/** Edit distance, with a swap of neighbours counted as one edit. */
function distance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const above = rows[i - 1]!;
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const swap = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? rows[i - 2]![j - 2]! + 1 : Infinity;
      row.push(Math.min(above[j]! + 1, row[j - 1]! + 1, above[j - 1]! + Number(a[i - 1] !== b[j - 1]), swap));
    }
    rows.push(row);
  }
  return rows[a.length]![b.length]!;
}

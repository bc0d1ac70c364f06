// Changes TOML text in place, so that comments, order and spelling survive wherever the value does.

import { type AST, parseTOML } from "toml-eslint-parser";
import { isTable, type RawTable } from "./schema.ts";
import { formatToml } from "./toml.ts";

type Path = readonly (string | number)[];
type Range = readonly [number, number];

/** A `key = value` line, with the whole path of its key. */
interface Pair {
  readonly node: AST.TOMLKeyValue;
  readonly path: Path;
}

interface Outline {
  readonly tables: readonly AST.TOMLTable[];
  readonly pairs: readonly Pair[];
  readonly comments: readonly AST.Comment[];
}

/** Whether two values hold the same data, whatever the order of their keys. */
export function sameData(a: unknown, b: unknown): boolean {
  if (Array.isArray(a) && Array.isArray(b)) return a.length === b.length && a.every((item, i) => sameData(item, b[i]));
  if (isTable(a) && isTable(b)) return Object.keys({ ...a, ...b }).every((key) => sameData(a[key], b[key]));
  return a === b;
}

/**
 * Edits text that holds `before` so that it holds `after`. A list of tables may change and grow, or lose entries.
 * Every line keeps its own line end, and new lines take the first line's.
 */
export function editToml(text: string, before: RawTable, after: RawTable): string {
  const unfinished = /[^\r\n]$/.test(text);
  let edited = unfinished ? text + firstLineEnd(text) : text;
  for (const change of differences(before, after, [])) edited = applyChange(edited, change, after);
  return unfinished ? edited.replace(/(?:\r\n|\r|\n)$/, "") : edited;
}

/** A place where the data differs. `removed` marks a list entry that went, since later ones move up. */
interface Change {
  readonly path: Path;
  readonly removed?: boolean;
}

function* differences(before: unknown, after: unknown, path: Path): Generator<Change> {
  if (sameData(before, after)) return;
  const old = before ?? [];
  if (isTable(before) && isTable(after)) {
    for (const key of Object.keys({ ...after, ...before })) yield* differences(before[key], after[key], [...path, key]);
  } else if (Array.isArray(old) && Array.isArray(after) && isTable(old[0] ?? after[0])) {
    if (after.length < old.length) {
      let kept = 0;
      for (const entry of old) {
        if (sameData(entry, after[kept])) kept++;
        else yield { path: [...path, kept], removed: true };
      }
    } else for (const [i, entry] of after.entries()) yield* differences(old[i], entry, [...path, i]);
  } else {
    yield { path };
  }
}

function applyChange(text: string, { path, removed }: Change, after: RawTable): string {
  const outline = outlineOf(text);
  const value = removed ? undefined : valueAt(after, path);

  const holder = outline.pairs.find((pair) => startsWith(path, pair.path));
  if (holder) {
    const { node } = holder;
    const whole = valueAt(after, holder.path);
    // `routes = []` gives way to [[routes]] tables.
    const firstEntry = isTable(value) && node.value.type === "TOMLArray" && node.value.elements.length === 0;
    if (whole !== undefined && !firstEntry) {
      return editValue(text, outline, { node: node.value, path: path.slice(holder.path.length), value });
    }
    const without = splice(text, wholeLines(text, node.range), "");
    return firstEntry ? addTable(without, path, value) : without;
  }
  if (value === undefined) return removeTables(text, outline, path);
  if (isTable(value) && (typeof path.at(-1) === "number" || path.length === 1)) return addTable(text, path, value);
  return insertPair(text, outline, path, value);
}

function outlineOf(text: string): Outline {
  // The parser takes no lone CR for a line end.
  const { body: [{ body: top }], comments } = parseTOML(text.replace(/\r(?!\n)/g, "\n"), { tomlVersion: "1.1" });
  return {
    comments,
    tables: top.filter((node) => node.type === "TOMLTable"),
    pairs: top.flatMap((node) =>
      node.type === "TOMLTable" ? node.body.map((pair) => pairAt(node.resolvedKey, pair)) : pairAt([], node)
    ),
  };
}

function pairAt(parent: Path, node: AST.TOMLKeyValue): Pair {
  return { node, path: [...parent, ...node.key.keys.map((key) => key.type === "TOMLBare" ? key.name : key.value)] };
}

/** Sets or removes what lies at `path` inside a value that is written inline. Its other members stay as they are. */
function editValue(
  text: string,
  outline: Outline,
  { node, path, value }: { node: AST.TOMLContentNode; path: Path; value: unknown },
): string {
  if (path.length === 0 || node.type === "TOMLValue") {
    // Comments inside a value that spans lines move above it.
    const inner = outline.comments.filter(({ range }) => range[0] > node.range[0] && range[1] < node.range[1]);
    const [lineStart] = wholeLines(text, node.range);
    const moved = inner.map(({ value }) => `#${value}\n`).join("");
    return splice(splice(text, node.range, inline(value)), [lineStart, lineStart], moved);
  }
  const members = node.type === "TOMLArray"
    ? node.elements.map((element, i) => ({ range: element.range, path: [i], node: element }))
    : node.body.map((pair) => ({ range: pair.range, path: pairAt([], pair).path, node: pair.value }));
  const holder = members.find((member) => startsWith(path, member.path));
  if (holder && (value !== undefined || path.length > holder.path.length)) {
    return editValue(text, outline, { node: holder.node, path: path.slice(holder.path.length), value });
  }
  if (value === undefined) {
    const doomed = members.filter((member) => startsWith(member.path, path));
    return doomed.reduceRight((current, { range }) => removeMember(current, range), text);
  }
  const added = node.type === "TOMLArray" ? inline(value) : pairText(path, value);
  const at = members.at(-1)?.range[1] ?? node.range[0] + 1;
  return splice(text, [at, at], members.length > 0 ? `, ${added}` : added);
}

/** Takes a member out of an inline table or list, with one of the commas beside it. */
function removeMember(text: string, [start, end]: Range): string {
  const following = /^(\s*(?:#.*[\r\n]\s*)*),[ \t]*/.exec(text.slice(end));
  if (following) return text.slice(0, start) + following[1] + text.slice(end + following[0].length);
  return text.slice(0, start).replace(/,[ \t]*$/, "") + text.slice(end);
}

/** Writes a table under headers of its own: at the end of the list entry that it belongs to, or of the file. */
function addTable(text: string, path: Path, value: RawTable): string {
  const entry = path.slice(0, path.slice(0, -1).findLastIndex((key) => typeof key === "number") + 1);
  const names = (keys: Path): string[] => keys.filter((key) => typeof key === "string");
  const data = names(path).reduceRight<unknown>(
    (inner, key) => ({ [key]: inner }),
    typeof path.at(-1) === "number" ? [value] : value,
  );
  const last = entry.length > 0 && outlineOf(text).tables.findLast(({ resolvedKey }) => startsWith(resolvedKey, entry));
  const at = last ? wholeLines(text, last.range)[1] : text.length;
  return splice(text, [at, at], (at === 0 ? "" : "\n") + formatToml(data as RawTable));
}

/** Removes each table under the path. Comments stay, except those inside a table or right above it. */
function removeTables(text: string, { tables, pairs }: Outline, path: Path): string {
  const lines = pairs.filter((pair) => startsWith(pair.path, path)).map(({ node }) => node)
    .filter(({ parent }) => parent.type !== "TOMLTable" || !startsWith(parent.resolvedKey, path));
  const doomed = [...lines, ...tables.filter(({ resolvedKey }) => startsWith(resolvedKey, path))];
  return doomed.sort((a, b) => a.range[0] - b.range[0]).reduceRight((current, node) => {
    const [start, end] = wholeLines(current, node.range);
    const above = current.slice(0, start).split(/(?<=\n|\r(?!\n))/);
    if (node.type === "TOMLTable") {
      while (/^[ \t]*#/.test(above.at(-1) ?? "")) above.pop();
      // The blank line that set it apart goes with it.
      if (above.at(-1)?.trim() === "") above.pop();
    }
    return above.join("") + current.slice(end);
  }, text);
}

/** Adds a line to the innermost table that holds the path. */
function insertPair(text: string, { tables, pairs }: Outline, path: Path, value: unknown): string {
  const table = tables.filter(({ resolvedKey }) => startsWith(path, resolvedKey))
    .sort((a, b) => b.resolvedKey.length - a.resolvedKey.length)[0];
  const last = table ?? pairs.findLast(({ node }) => node.parent.type === "TOMLTopLevelTable")?.node;
  const at = last ? wholeLines(text, last.range)[1] : 0;
  return splice(text, [at, at], `${pairText(path.slice(table?.resolvedKey.length ?? 0), value)}\n`);
}

/** `a.b = value`. A path that ends in an index is that of a new list's first entry. */
function pairText(path: Path, value: unknown): string {
  if (typeof path.at(-1) === "number") return pairText(path.slice(0, -1), [value]);
  return `${path.map(formatKey).join(".")} = ${inline(value)}`;
}

function inline(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(inline).join(", ")}]`;
  if (!isTable(value)) return formatToml({ value }).slice("value = ".length, -1);
  return `{ ${Object.entries(value).map(([key, item]) => `${formatKey(key)} = ${inline(item)}`).join(", ")} }`;
}

function formatKey(key: string | number): string {
  return /^[\w-]+$/.test(String(key)) ? String(key) : inline(key);
}

/** The value at a path of keys and indexes, if there is one. */
function valueAt(data: unknown, path: Path): unknown {
  return path.reduce((inner, key) => (inner as RawTable | undefined)?.[key], data);
}

function startsWith(path: Path, prefix: Path): boolean {
  return prefix.every((key, i) => key === path[i]);
}

function wholeLines(text: string, [start, end]: Range): Range {
  const above = text.slice(0, start);
  const rest = /^[^\r\n]*(?:\r\n|\r|\n)/.exec(text.slice(end))![0];
  return [Math.max(above.lastIndexOf("\n"), above.lastIndexOf("\r")) + 1, end + rest.length];
}

function firstLineEnd(text: string): string {
  return /\r\n|\r|\n/.exec(text)?.[0] ?? "\n";
}

function splice(text: string, [start, end]: Range, insert: string): string {
  // An LF right after a lone CR would make one line end of two.
  const lineEnd = text[start - 1] === "\r" ? "\r" : firstLineEnd(text);
  return text.slice(0, start) + insert.replaceAll("\n", lineEnd) + text.slice(end);
}

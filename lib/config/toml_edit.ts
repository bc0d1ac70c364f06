// Changes TOML text in place, so that comments, order and spelling survive wherever the value does.

import { type AST, parseTOML } from "toml-eslint-parser";
import { isTable, type RawTable } from "./schema.ts";
import { formatToml } from "./toml.ts";

type Path = readonly (string | number)[];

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

/** Edits text that holds `before` so that it holds `after`. A list of tables may change, grow or lose one entry. */
export function editToml(text: string, before: RawTable, after: RawTable): string {
  let edited = text === "" || text.endsWith("\n") ? text : `${text}\n`;
  for (const change of differences(before, after, [])) edited = applyChange(edited, change, after);
  return edited;
}

/** A place where the data differs. `removed` marks the list entry that went, since later ones move up. */
interface Change {
  readonly path: Path;
  readonly removed?: boolean;
}

function* differences(before: unknown, after: unknown, path: Path): Generator<Change> {
  if (sameData(before, after)) return;
  const [old, next] = [before ?? [], after ?? []];
  if (isTable(before) && isTable(after)) {
    for (const key of Object.keys({ ...after, ...before })) yield* differences(before[key], after[key], [...path, key]);
  } else if (Array.isArray(old) && Array.isArray(next) && isTable(old[0] ?? next[0])) {
    if (next.length < old.length) {
      return yield { path: [...path, old.findIndex((entry, i) => !sameData(entry, next[i]))], removed: true };
    }
    for (const [i, entry] of next.entries()) yield* differences(old[i], entry, [...path, i]);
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
      // Comments inside a value that spans lines move above it.
      const inner = outline.comments.filter(({ range }) => range[0] > node.range[0] && range[1] < node.range[1]);
      const [lineStart] = wholeLines(text, node.range);
      return splice(
        splice(text, node.value.range, inline(whole)),
        [lineStart, lineStart],
        inner.map(({ value }) => `#${value}\n`).join(""),
      );
    }
    const without = splice(text, wholeLines(text, node.range), "");
    return firstEntry ? appendTables(without, holder.path, [value]) : without;
  }
  if (value === undefined) return removeTables(text, outline, path);
  if (isTable(value) && typeof path.at(-1) === "number") return appendTables(text, path.slice(0, -1), [value]);
  if (isTable(value) && path.length === 1) return appendTables(text, path, value);
  return insertPair(text, outline, path, value);
}

function outlineOf(text: string): Outline {
  const { body: [{ body: top }], comments } = parseTOML(text, { tomlVersion: "1.1" });
  const pairIn = (parent: Path) => (node: AST.TOMLKeyValue): Pair => ({
    node,
    path: [...parent, ...node.key.keys.map((key) => key.type === "TOMLBare" ? key.name : key.value)],
  });
  return {
    comments,
    tables: top.filter((node) => node.type === "TOMLTable"),
    pairs: top.flatMap((node) =>
      node.type === "TOMLTable" ? node.body.map(pairIn(node.resolvedKey)) : pairIn([])(node)
    ),
  };
}

function appendTables(text: string, path: Path, value: unknown): string {
  const data = path.reduceRight((inner, key) => ({ [key]: inner }), value) as RawTable;
  return `${text.trimEnd()}\n\n${formatToml(data)}`.trimStart();
}

/** Removes each table under the path. Comments stay, except those inside a table or right above it. */
function removeTables(text: string, { tables }: Outline, path: Path): string {
  const doomed = tables.filter(({ resolvedKey }) => startsWith(resolvedKey, path));
  const edited = doomed.reduceRight((current, table) => {
    let [start, end] = wholeLines(current, table.range);
    start -= /(?<=^|\n)(?:[ \t]*#.*\n)*$/.exec(current.slice(0, start))![0].length;
    end += /^(?:[ \t]*\n)*/.exec(current.slice(end))![0].length;
    return splice(current, [start, end], "");
  }, text);
  return edited.replace(/\n+$/, "\n");
}

/** Adds a line to the innermost table that holds the path. */
function insertPair(text: string, { tables, pairs }: Outline, path: Path, value: unknown): string {
  const table = tables.filter(({ resolvedKey }) => startsWith(path, resolvedKey))
    .sort((a, b) => b.resolvedKey.length - a.resolvedKey.length)[0];
  const last = table ?? pairs.findLast(({ node }) => node.parent.type === "TOMLTopLevelTable")?.node;
  const at = last ? wholeLines(text, last.range)[1] : 0;
  const key = path.slice(table?.resolvedKey.length ?? 0).map(formatKey).join(".");
  return splice(text, [at, at], `${key} = ${inline(value)}\n`);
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

function wholeLines(text: string, [start, end]: readonly [number, number]): [number, number] {
  return [start === 0 ? 0 : text.lastIndexOf("\n", start - 1) + 1, text.indexOf("\n", end) + 1];
}

function splice(text: string, [start, end]: readonly [number, number], insert: string): string {
  return text.slice(0, start) + insert + text.slice(end);
}

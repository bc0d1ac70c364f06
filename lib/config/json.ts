import { readText } from "../base/files.ts";
import { isTable, type RawTable } from "./schema.ts";

/** A JSON object's members; none if the text is anything else. The parser's own error would quote the text. */
export function parseObject(text: string): RawTable {
  try {
    const value: unknown = JSON.parse(text);
    return isTable(value) ? value : {};
  } catch {
    return {};
  }
}

/** The same for a file, which may also be missing or unreadable. */
export function peekJson(path: string): RawTable {
  try {
    return parseObject(readText(path) ?? "");
  } catch {
    return {};
  }
}

import { utf8 } from "../../base/bytes.ts";
import { isTable, type RawTable } from "../../config/schema.ts";
import { SecretError } from "../secret.ts";
import type { RefOf } from "./source.ts";

const LOOK = "in `op item get ITEM --format json`.";

/** A file attached to an item. Its content takes a second call. */
export interface Attachment {
  /** An op:// reference made of ids, which unlike names may all stand in one. */
  readonly reference: string;
}

/** The value of one field, or else the attached file of that name, from an item as `op item get` prints it. */
export function fieldValue(json: string, ref: RefOf<"1password">): Uint8Array | Attachment {
  const { section, field } = ref;
  const item = parseItem(json);
  const files = tablesIn(item.files).map((file): RawTable => ({ ...file, label: file.name }));
  const all = [...tablesIn(item.fields), ...files];
  const matches = named(field, section === undefined ? all : inSection(all, item, section));
  // A field goes before a file of the same name.
  const [match, ...others] = matches.some((one) => !files.includes(one))
    ? matches.filter((one) => !files.includes(one))
    : matches;
  if (!match) throw new SecretError("the 1Password item has no such field", `Check the field's label or id ${LOOK}`);
  if (others.length > 0) {
    const fix = section === undefined
      ? "Set `section` to pick one, or give its id as `field`."
      : "Give its id as `field`.";
    throw new SecretError("several fields of the item have that label", fix);
  }
  if (files.includes(match)) {
    return { reference: `op://${tablesIn(item.vault)[0]?.id ?? ref.vault}/${item.id ?? ref.item}/${match.id}` };
  }
  const { value } = match;
  if (typeof value !== "string") throw new SecretError("the 1Password field is empty", "Store the secret in it.");
  if (/^\[use 'op item get .*--reveal/.test(value)) throw new SecretError("op concealed the value", "Update op.");
  return utf8(value);
}

function parseItem(json: string): RawTable {
  try {
    const item: unknown = JSON.parse(json);
    return isTable(item) && ("fields" in item || "files" in item) ? item : { fields: item };
  } catch {
    // The parser's message would quote the output.
    throw new SecretError("op did not print JSON", "Check that op is version 2 or later.");
  }
}

function inSection(fields: RawTable[], item: RawTable, name: string): RawTable[] {
  // A field may give its section's id alone, and leave the label to the item's own list.
  const sections = named(name, [...tablesIn(item.sections), ...fields.flatMap(({ section }) => tablesIn(section))]);
  if (sections.length === 0) {
    throw new SecretError("the 1Password item has no such section", `Check the section's label or id ${LOOK}`);
  }
  return fields.filter(({ section }) =>
    isTable(section) && sections.some((wanted) => wanted === section || (wanted.id && wanted.id === section.id))
  );
}

/**
 * An id comes first, since it is the same in every language and a label can be edited to look like one. If neither
 * fits exactly, letter case is ignored, as it is in an op:// reference.
 */
function named(name: string, candidates: RawTable[]): RawTable[] {
  for (const fold of [(text: string) => text, (text: string) => text.toLowerCase()]) {
    for (const key of ["id", "label"]) {
      const found = candidates.filter(({ [key]: text }) => typeof text === "string" && fold(text) === fold(name));
      if (found.length > 0) return found;
    }
  }
  return [];
}

function tablesIn(value: unknown): RawTable[] {
  return [value].flat().filter(isTable);
}

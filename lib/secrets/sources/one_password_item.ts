import { utf8 } from "../../base/bytes.ts";
import { isTable, type RawTable } from "../../config/schema.ts";
import { SecretError } from "../secret.ts";
import type { RefOf } from "./source.ts";

const LOOK = "with its letter case, in `op item get ITEM --format json`.";

/** The value of one field, from an item as `op item get` prints it. */
export function fieldValue(json: string, { section, field }: RefOf<"1password">): Uint8Array {
  const item = parseItem(json);
  const matches = named(field, section === undefined ? tablesIn(item.fields) : fieldsOfSection(item, section));
  if (matches.length === 0) {
    throw new SecretError("the 1Password item has no such field", `Check the field's label or id, ${LOOK}`);
  }
  if (matches.length > 1) {
    const fix = section === undefined
      ? "Set `section` to pick one, or give its id as `field`."
      : "Give its id as `field`.";
    throw new SecretError("several fields of the item have that label", fix);
  }
  const { value } = matches[0]!;
  if (typeof value !== "string") throw new SecretError("the 1Password field is empty", "Store the secret in it.");
  if (/^\[use 'op item get .*--reveal/.test(value)) throw new SecretError("op concealed the value", "Update op.");
  return utf8(value);
}

function parseItem(json: string): RawTable {
  try {
    const item: unknown = JSON.parse(json);
    return isTable(item) && "fields" in item ? item : { fields: item };
  } catch {
    // The parser's message would quote the output.
    throw new SecretError("op did not print JSON", "Check that op is version 2 or later.");
  }
}

function fieldsOfSection(item: RawTable, name: string): RawTable[] {
  const fields = tablesIn(item.fields);
  // A field may give its section's id alone, and leave the label to the item's own list.
  const sections = named(name, [...tablesIn(item.sections), ...fields.flatMap(({ section }) => tablesIn(section))]);
  if (sections.length === 0) {
    throw new SecretError("the 1Password item has no such section", `Check the section's label or id, ${LOOK}`);
  }
  return fields.filter(({ section }) =>
    isTable(section) && sections.some((wanted) => wanted === section || (wanted.id && wanted.id === section.id))
  );
}

/** An id comes first, since it is the same in every language and a label can be edited to look like one. */
function named(name: string, candidates: RawTable[]): RawTable[] {
  const byId = candidates.filter(({ id }) => id === name);
  return byId.length > 0 ? byId : candidates.filter(({ label }) => label === name);
}

function tablesIn(value: unknown): RawTable[] {
  return [value].flat().filter(isTable);
}

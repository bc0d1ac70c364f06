// Header and trailer fields, in any version of HTTP. Text holds one character per byte.

export interface Field {
  /** In lower case. */
  readonly name: string;
  /** Without the white space around it. */
  readonly value: string;
  /** How it is written where letter case and spacing can be kept: the whole line, less its CRLF. */
  readonly line?: string;
}

const NONE: readonly string[] = [];

/** The first value of a field, by its lower-case name. */
export function valueOf(fields: readonly Field[], name: string): string | undefined {
  for (const field of fields) if (field.name === name) return field.value;
  return undefined;
}

/** The value of each line of a field. Whatever is decided on a field must hold for all of them. */
export function valuesOf(fields: readonly Field[], name: string): string[] {
  const values: string[] = [];
  for (const field of fields) if (field.name === name) values.push(field.value);
  return values;
}

/** Drops the spaces and tabs around a value. `trim` would take U+00A0 too, which a peer would not. */
export function trimSpaces(value: string): string {
  return value.replace(/^[ \t]+|(?<![ \t])[ \t]+$/g, "");
}

/** The members of a comma-separated field and its repeats, in lower case. */
export function listOf(fields: readonly Field[], name: string): readonly string[] {
  let members: string[] | undefined;
  for (const field of fields) {
    if (field.name !== name) continue;
    const value = field.value.toLowerCase();
    const more = value.includes(",") ? value.split(",").map(trimSpaces) : [value];
    for (const member of more) if (member) (members ??= []).push(member);
  }
  return members ?? NONE;
}

/** A field whose name is written in the letter case given. */
export function makeField(name: string, value: string): Field {
  return { name: name.toLowerCase(), value, line: `${name}: ${value}` };
}

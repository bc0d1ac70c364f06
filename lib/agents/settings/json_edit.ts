// Edits to a JSON text that leave every other byte as it was. The text must be valid, apart from a byte-order mark.
// Of two members with one name the last counts, as it does for JSON.parse.

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[{}[\],:]|[^\s"{}[\],:]+/g;

/** One member of an object, by offsets into the text. */
export interface Member {
  readonly name: string;
  readonly start: number;
  readonly valueStart: number;
  readonly end: number;
}

/** An object, from its "{" at `start` to just after its "}". */
export interface JsonObject {
  readonly start: number;
  readonly end: number;
  readonly members: readonly Member[];
}

/** The object that these names lead to from the top, if they lead to one. */
export function objectAt(text: string, path: readonly string[]): JsonObject | undefined {
  const start = path.length === 0 ? text.search(/\S/) : memberAt(text, path)?.valueStart ?? -1;
  if (text[start] !== "{") return undefined;
  const members: Member[] = [];
  let starts: number[] = [];
  let [depth, end] = [0, start];
  TOKEN.lastIndex = start + 1;
  while (true) {
    const { 0: token, index } = TOKEN.exec(text)!;
    if (depth === 0 && (token === "," || token === "}")) {
      const [name = 0, colon, valueStart] = starts;
      if (valueStart) members.push({ name: JSON.parse(text.slice(name, colon)), start: name, valueStart, end });
      if (token === "}") return { start, end: index + 1, members };
      starts = [];
    } else if (depth === 0) starts.push(index);
    if (token === "{" || token === "[") depth++;
    else if (token === "}" || token === "]") depth--;
    end = index + token.length;
  }
}

export function memberAt(text: string, path: readonly string[]): Member | undefined {
  return objectAt(text, path.slice(0, -1))?.members.findLast(({ name }) => name === path.at(-1));
}

/** A member's value as it is written. */
export function sourceOf(text: string, { valueStart, end }: Member): string {
  return text.slice(valueStart, end);
}

export function replaceValue(text: string, { valueStart, end }: Member, source: string): string {
  return text.slice(0, valueStart) + source + text.slice(end);
}

/** Sets a member of an existing object. A new one goes last, laid out like its neighbour. */
export function setMember(text: string, path: readonly string[], source: string): string {
  const present = memberAt(text, path);
  if (present) return replaceValue(text, present, source);
  const { start, end, members } = objectAt(text, path.slice(0, -1))!;
  const member = `${JSON.stringify(path.at(-1))}: ${source}`;
  const last = members.at(-1);
  if (last) return `${text.slice(0, last.end)},${spaceBefore(text, last.start)}${member}${text.slice(last.end)}`;
  const inside = lineBreak(text, path.length) + member + lineBreak(text, path.length - 1);
  return `${text.slice(0, start)}{${inside}}${text.slice(end)}`;
}

/** Takes a member out, with the comma and space that `setMember` would have put before it. */
export function removeMember(text: string, { start, end, members }: JsonObject, member: Member): string {
  const index = members.findIndex((other) => other.start === member.start);
  if (index > 0) return text.slice(0, members[index - 1]!.end) + text.slice(member.end);
  return text.slice(0, start + 1) + text.slice(members.length > 1 ? text.indexOf(",", member.end) + 1 : end - 1);
}

/** The text's own step of indentation, or two spaces. */
export function indentOf(text: string): string {
  return /^[ \t]+(?=")/m.exec(text)?.[0] ?? "  ";
}

function spaceBefore(text: string, at: number): string {
  return text.slice(text.slice(0, at).trimEnd().length, at);
}

/** Nothing, in a text whose members share one line. */
function lineBreak(text: string, depth: number): string {
  if (text.includes('"') && !text.trim().includes("\n")) return "";
  return (text.includes("\r\n") ? "\r\n" : "\n") + indentOf(text).repeat(depth);
}

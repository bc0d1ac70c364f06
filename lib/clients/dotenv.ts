// The `.env` dialect of the dotenvy crate, which Codex reads.

import { CordonError } from "../base/errors.ts";
import type { Environment } from "../base/subprocess.ts";

const NAME = String.raw`[ \t]*(?:export[ \t]+)?([A-Za-z_][\w.]*)[ \t]*=[ \t]*`;
const PIECE = String.raw`'[^']*'|"(?:[^"\\]|\\[^])*"|\\.|[^\s'"\\]|[ \t]+(?![ \t#\r\n]|$)`;
const ASSIGNMENT = new RegExp(String.raw`${NAME}((?:${PIECE})*)[ \t]*(?:#.*)?(?:\r?\n|$)`, "y");
const BLANK = /[ \t]*(?:#.*)?(?:\r?\n|$)/y;

/** A line that sets `name` to exactly `value`. */
export function dotenvLine(name: string, value: string): string {
  return `${name}="${value.replace(/[\\"$]/g, "\\$&").replaceAll("\n", "\\n")}"`;
}

/** A line that npm's dotenv and python-dotenv also read back exactly. Their escapes differ, so it uses none. */
export function portableDotenvLine(name: string, value: string): string {
  if (!/['\r\n\u2028\u2029]|\\(?:\\|$)|\$\{/.test(value)) return `${name}='${value}'`;
  if (!/["\r\n\u2028\u2029\\$]/.test(value)) return `${name}="${value}"`;
  throw new CordonError(
    `${name} cannot be written to this .env file, as its value would need an escape`,
    "Take the quotes, backslashes or dollar signs out of the value or the path that it names, or use `cordon run`.",
  );
}

/** The variables that a file sets, or the number of the first line that is not understood. */
export function parseDotenv(text: string): Environment | number {
  const variables: Record<string, string> = {};
  for (let at = text.startsWith("\ufeff") ? 1 : 0; at < text.length;) {
    BLANK.lastIndex = ASSIGNMENT.lastIndex = at;
    const [whole, name, value = ""] = BLANK.exec(text) ?? ASSIGNMENT.exec(text) ?? [];
    if (whole === undefined) return text.slice(0, at).split("\n").length;
    if (name !== undefined) variables[name] = unquote(value, variables);
    at += whole.length;
  }
  return variables;
}

function unquote(value: string, earlier: Environment): string {
  const expand = (text: string): string =>
    text.replace(/\\([^])|\$\{(\w+)\}|\$(\w+)/g, (_, escaped?: string, braced?: string, bare?: string) => {
      if (escaped !== undefined) return escaped === "n" ? "\n" : escaped;
      const name = (braced ?? bare)!;
      return Deno.env.get(name) ?? earlier[name] ?? "";
    });
  return value.replace(
    /'([^']*)'|"((?:[^"\\]|\\[^])*)"|((?:[^'"\\]|\\.)+)/g,
    (_, single?: string, double?: string, bare?: string) => single ?? expand((double ?? bare)!),
  );
}

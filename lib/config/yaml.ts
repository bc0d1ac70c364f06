import { parseDocument } from "yaml";
import { messageOf } from "../base/errors.ts";
import { syntaxError } from "./text_file.ts";

/** Parses YAML, or throws a `ConfigError` that names the line in `file`. */
export function parseYaml(text: string, file: string): unknown {
  const document = parseDocument(text, { prettyErrors: false, merge: true });
  const [fault] = [...document.errors, ...document.warnings];
  if (fault) throw syntaxError(file, text, text.slice(0, fault.pos[0]).split("\n").length, fault.message);
  try {
    return document.toJS() ?? {};
  } catch (error) {
    // An unquoted *.example.com is an alias to YAML, and only fails here.
    const line = text.split("\n").findIndex((line) => /[\s[,]\*/.test(line)) + 1;
    throw syntaxError(file, text, line || 1, messageOf(error));
  }
}

import { absolute, dirname } from "../../base/paths.ts";
import { shellWord } from "../../base/shell.ts";
import type { Environment } from "../../base/subprocess.ts";
import { commandFor } from "../../config/command_line.ts";
import { homeFolder, type Instance } from "../../config/instance.ts";
import { PLACEHOLDER } from "../../config/placeholder.ts";
import { realTokenIn, refreshTokenIn } from "./chatgpt/auth_file.ts";
import { dotenvLine, parseDotenv } from "../../clients/dotenv.ts";
import { type Agent, type Edit, peekJson, unparsable } from "../agent.ts";
import { appendLines, isUnended, removeLines } from "../../base/users_text.ts";

const BEGIN = "# >>> cordon: `cordon integration disable codex` removes these lines";
const END = "# <<< cordon";
const LOGIN = `echo ${PLACEHOLDER} | codex login --with-api-key`;

function codexHome({ scope, configPath }: Instance): string {
  if (scope === "project") return `${dirname(configPath)}/.codex`;
  return absolute(Deno.env.get("CODEX_HOME") || `${homeFolder()}/.codex`);
}

/** OpenAI's Codex CLI. It reads `$CODEX_HOME/.env`, in which the last line for a name wins. */
export const codex: Agent = {
  title: "Codex",
  preset: "openai",
  empty: "",
  privateFolder: true,
  // What `codex login --with-api-key` would write. Without a key, Codex does not call api.openai.com at all.
  companions: { "auth.json": JSON.stringify({ auth_mode: "apikey", OPENAI_API_KEY: PLACEHOLDER }, null, 2) },

  file: (instance) => `${codexHome(instance)}/.env`,

  read(text, file) {
    const parsed = parseDotenv(text);
    if (typeof parsed === "number") throw unparsable(file, `line ${parsed} is not NAME=value`);
    return parsed;
  },

  add: (text, variables) => appendLines(text, [BEGIN, ...linesFor(variables), END]),

  remove: (text, edit) => removeLines(text, (lines) => ourLines(lines, edit), isUnended(edit?.backup ?? "")),

  cautions(instance) {
    const path = `${codexHome(instance)}/auth.json`;
    const login = peekJson(path);
    const { OPENAI_API_KEY: key } = login;
    if (realTokenIn(login)) {
      return [
        "Codex is logged in with a ChatGPT subscription, whose tokens it and its commands can read. " +
        `\`${commandFor(instance, "setup", "codex", "--chatgpt")}\` moves the login into the keyring, and ` +
        `\`${LOGIN}\` would replace it with Cordon's API key.`,
      ];
    }
    if (refreshTokenIn(login)) {
      return key && key !== PLACEHOLDER ? [`${path} also holds a real OPENAI_API_KEY. Set it to null there.`] : [];
    }
    if (key && key !== PLACEHOLDER) return [`${path} holds a real key. Replace it with \`${LOGIN}\`.`];
    if (!key && peekJson(`${homeFolder()}/.codex/auth.json`).tokens) {
      return ["With this CODEX_HOME, Codex will use an API key in place of your ChatGPT subscription."];
    }
    return [];
  },

  launch: (instance) => instance.scope === "user" ? "codex" : `CODEX_HOME=${shellWord(codexHome(instance))} codex`,
};

function linesFor(variables: Environment): string[] {
  return Object.entries(variables).map(([name, value]) => dotenvLine(name, value));
}

function ourLines(lines: readonly string[], edit: Edit | undefined): number[] {
  const [first, last] = [lines.lastIndexOf(BEGIN), lines.lastIndexOf(END)];
  // With no record, as in a project copied from another machine, the markers are all there is to go by.
  if (!edit) return [first, last, ...lines.keys().filter((i) => first >= 0 && i > first && i < last)];
  const found = linesFor(edit.written).map((line) => lines.lastIndexOf(line, last > first ? last : undefined));
  return [first, last, ...found.filter((i) => i > first)];
}

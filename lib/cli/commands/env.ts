import { FileChanges } from "../../base/files.ts";
import { fishWord, shellWord } from "../../base/shell.ts";
import { loadConfig } from "../../config/load.ts";
import { clientEnvironment } from "../../integrations/client_environment.ts";
import { dotenvLine } from "../../integrations/dotenv.ts";
import type { Input } from "../command.ts";
import { defaultToken } from "../instance_tokens.ts";
import { print, printJson } from "../output.ts";

const LINES: Readonly<Record<string, (name: string, value: string) => string>> = {
  shell: (name, value) => `export ${name}=${shellWord(value)}`,
  fish: (name, value) => `set -gx ${name} ${fishWord(value)};`,
  dotenv: dotenvLine,
};

export async function env(input: Input): Promise<void> {
  const instance = await input.instance();
  const config = await loadConfig(instance.configPath);
  using changes = new FileChanges();
  const variables = await clientEnvironment(changes, { instance, config, token: defaultToken(instance) });
  changes.commit();

  const line = input.has("json") ? undefined : LINES[input.value("format") ?? "shell"];
  if (line) print(Object.entries(variables).map(([name, value]) => line(name, value)).join("\n"));
  else printJson(variables);
}

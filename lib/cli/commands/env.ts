import { FileChanges } from "../../base/files.ts";
import { fishWord, shellWord } from "../../base/shell.ts";
import { clientVariables } from "../../clients/variables.ts";
import { variablesToUnset } from "../../clients/run_environment.ts";
import { dotenvLine } from "../../clients/dotenv.ts";
import { askAndOpen } from "../approval.ts";
import type { Input } from "../command.ts";
import { print, printJson, warn } from "../output.ts";
import { defaultToken, warnIfStale, warnIfTlsOff } from "../warnings.ts";

const LINES: Readonly<Record<string, (name: string, value: string) => string>> = {
  shell: (name, value) => `export ${name}=${shellWord(value)}`,
  fish: (name, value) => `set -gx ${name} ${fishWord(value)};`,
  dotenv: dotenvLine,
};

const UNSET_LINES: Readonly<Record<string, (name: string) => string>> = {
  shell: (name) => `unset ${name}`,
  fish: (name) => `set -e ${name};`,
};

export async function env(input: Input): Promise<void> {
  const project = await askAndOpen(await input.instance());
  const { instance, config } = project;
  using changes = new FileChanges();
  const variables = await clientVariables(changes, { project, token: defaultToken(instance) });
  changes.commit();
  await warnIfStale(instance);
  warnIfTlsOff(config);

  const format = input.has("json") ? "json" : input.value("format") ?? "shell";
  const [line, unsetLine, unset] = [LINES[format], UNSET_LINES[format], variablesToUnset(config, variables)];
  if (!unsetLine && unset.length > 0) warn(`unset ${unset.join(" and ")}, or clients will not use the dummy keys.`);
  if (!line) return printJson(variables);
  const lines = Object.entries(variables).map(([name, value]) => line(name, value));
  print([...unsetLine ? unset.map(unsetLine) : [], ...lines].join("\n"));
}

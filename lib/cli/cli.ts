import { CordonError, messageOf, UsageError } from "../base/errors.ts";
import { closest } from "../base/suggest.ts";
import { VERSION } from "../base/version.ts";
import { parseArguments } from "./arguments.ts";
import { commandHelp, groupHelp, overview } from "./help.ts";
import { complain, note, print } from "./output.ts";
import { COMMANDS } from "./table.ts";

const HELP_FLAGS = ["--help", "-h"];

/** Runs a command line, and gives its exit code. */
export async function runCli(words: readonly string[]): Promise<number> {
  try {
    return await dispatch(words[0] === "help" ? [...words.slice(1), "--help"] : flagsLast(words)) ?? 0;
  } catch (error) {
    const isBug = error instanceof TypeError || error instanceof RangeError || error instanceof ReferenceError;
    complain(isBug ? error.stack ?? "" : messageOf(error), error instanceof CordonError ? error.fix : undefined);
    return error instanceof UsageError ? 2 : 1;
  }
}

/** Lets `cordon --config PATH start` mean `cordon start --config PATH`. */
function flagsLast(words: readonly string[]): readonly string[] {
  const count = /^(?:-c|--config|--scope)$/.test(words[0] ?? "")
    ? 2
    : /^--(?:config|scope)=/.test(words[0] ?? "")
    ? 1
    : 0;
  const rest = words.slice(count);
  return rest.toSpliced(
    COMMANDS.some(({ name }) => name === `${rest[0]} ${rest[1]}`) ? 2 : 1,
    0,
    ...words.slice(0, count),
  );
}

async function dispatch(words: readonly string[]): Promise<number | void> {
  const [first = "--help", second = ""] = words;
  if (HELP_FLAGS.includes(first)) return void print(overview());
  if (["--version", "-V", "version"].includes(first)) return void print(`cordon ${VERSION}`);

  const group = COMMANDS.filter(({ name }) => name.startsWith(`${first} `));
  const command = group.find(({ name }) => name === `${first} ${second}`) ??
    COMMANDS.find(({ name }) => name === first);
  if (command) {
    const input = parseArguments(command, words.slice(command.name.split(" ").length));
    if (input.has("help")) return void print(commandHelp(command, command.name === first ? group : []));
    return await (await command.load())(input);
  }

  if (group.length === 0) {
    throw unknown(
      [first],
      COMMANDS.flatMap(({ name, hidden }) => hidden ? [] : name.split(" ")[0]!),
    );
  }
  if (HELP_FLAGS.includes(second)) return void print(groupHelp(first, group));
  if (second !== "") throw unknown([first, second], group.map(({ name }) => name.split(" ")[1]!));
  note(`cordon ${first} needs a command:\n${group.map(({ name }) => `  cordon ${name}`).join("\n")}`);
  return 2;
}

function unknown(typed: readonly string[], candidates: readonly string[]): UsageError {
  const parent = ["cordon", ...typed.slice(0, -1)].join(" ");
  const match = closest(typed.at(-1)!, candidates);
  const fix = match ? `Did you mean \`${parent} ${match}\`?` : `See \`${parent} --help\`.`;
  return new UsageError(`unknown ${typed.at(-1)!.startsWith("-") ? "flag" : "command"} "${typed.join(" ")}"`, fix);
}

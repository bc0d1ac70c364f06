// Parsed by hand: loading node:util for its parseArgs would add a fifth to the time of `cordon status`.

import { UsageError } from "../base/errors.ts";
import { closest, suggest } from "../base/suggest.ts";
import { type Command, type Flag, Input } from "./command.ts";

const HELP: Flag = { short: "h", help: "Show this help" };

export function flagsOf(command: Command): Readonly<Record<string, Flag>> {
  return { ...command.flags, help: HELP };
}

/** Parses what follows a command's name. Stray arguments are never echoed: one might be a secret. */
export function parseArguments(command: Command, words: readonly string[]): Input {
  const known = flagsOf(command);
  const wanted = command.args ?? [];
  const seeHelp = `See \`cordon ${command.name} --help\`.`;
  const args: string[] = [];
  const flags = new Map<string, string[]>();
  const nameOf = (written: string): string | undefined =>
    Object.keys(known).find((name) => written === `--${name}` || written === `-${known[name]!.short}`);

  const queue = [...words];
  for (let word = queue.shift(); word !== undefined; word = queue.shift()) {
    const [, written, attached] = /^(--[^=]+)(?:=(.*))?$/s.exec(word) ?? /^(-[^-])=?(.+)?$/s.exec(word) ?? [];
    if (written === undefined) {
      const takesRest = word === "--" || wanted[args.length]?.rest;
      args.push(...word === "--" ? [] : [word], ...takesRest ? queue.splice(0) : []);
      continue;
    }
    const name = nameOf(written);
    if (name === undefined) {
      const match = closest(written.replace(/^-+/, ""), Object.keys(known));
      throw new UsageError(`unknown flag ${written}`, match ? `Did you mean --${match}?` : seeHelp);
    }
    const flag = known[name]!;
    if (!flag.value && attached !== undefined) throw new UsageError(`${written} takes no value`, seeHelp);
    if (flag.value && !flag.repeats && flags.has(name)) {
      throw new UsageError(`${written} is given twice`, "Give it once.");
    }
    const nextIsFlag = queue[0]?.startsWith("--") && nameOf(queue[0].split("=")[0]!);
    const value = !flag.value ? "" : attached ?? (nextIsFlag ? undefined : queue.shift());
    if (value === undefined) throw new UsageError(`${written} needs a value`, seeHelp);
    flags.set(name, [...flags.get(name) ?? [], chosen(value, flag, written)]);
  }

  if (!flags.has("help")) {
    const missing = wanted.find(({ optional }, index) => !optional && index >= args.length);
    if (missing) throw new UsageError(`${missing.name} is missing`, seeHelp);
    if (args.length > wanted.length && !wanted.at(-1)?.rest) {
      throw new UsageError("there are too many arguments", seeHelp);
    }
  }
  return new Input(
    args.map((arg, index) => wanted[index] ? chosen(arg, wanted[index], wanted[index].name) : arg),
    flags,
  );
}

function chosen(value: string, { complete, clears }: Pick<Flag, "complete" | "clears">, label: string): string {
  if (typeof complete !== "object" || (clears && value === "")) return value;
  if (complete.includes(value.toLowerCase())) return value.toLowerCase();
  throw new UsageError(`${label} cannot be ${JSON.stringify(value)}`, suggest(value, complete));
}

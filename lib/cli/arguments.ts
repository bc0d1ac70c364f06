import { parseArgs } from "node:util";
import { closest, suggest } from "../base/suggest.ts";
import { type Command, type Flag, Input, UsageError } from "./command.ts";

const HELP: Flag = { short: "h", help: "Show this help" };

export function flagsOf(command: Command): Readonly<Record<string, Flag>> {
  return { ...command.flags, help: HELP };
}

/** Parses what follows a command's name. Stray arguments are never echoed: one might be a secret. */
export function parseArguments(command: Command, words: readonly string[]): Input {
  const known = flagsOf(command);
  const wanted = command.args ?? [];
  const seeHelp = `See \`cordon ${command.name} --help\`.`;
  const options = Object.fromEntries(
    Object.entries(known).map(([name, { value, short }]) => [
      name,
      { type: value ? "string" as const : "boolean" as const, ...short ? { short } : {} },
    ]),
  );
  const args: string[] = [];
  const flags = new Map<string, string[]>();

  for (const token of parseArgs({ args: [...words], options, strict: false, tokens: true }).tokens) {
    if (token.kind === "positional" && wanted[args.length]?.rest) {
      args.push(...words.slice(token.index));
      break;
    }
    if (token.kind === "positional") args.push(token.value);
    if (token.kind !== "option") continue;

    const { name, rawName, value } = token;
    if (!Object.hasOwn(known, name)) {
      const match = closest(name, Object.keys(known));
      throw new UsageError(`unknown flag ${rawName}`, match ? `Did you mean --${match}?` : seeHelp);
    }
    const flag = known[name]!;
    const swallowedFlag = !token.inlineValue && Object.hasOwn(known, /^--([^=]+)/.exec(value ?? "")?.[1] ?? "");
    if (flag.value && (value === undefined || swallowedFlag)) throw new UsageError(`${rawName} needs a value`, seeHelp);
    if (!flag.value && value !== undefined) throw new UsageError(`${rawName} takes no value`, seeHelp);
    if (flag.value && !flag.repeats && flags.has(name)) {
      throw new UsageError(`${rawName} is given twice`, "Give it once.");
    }
    flags.set(name, [...flags.get(name) ?? [], chosen(value ?? "", flag, rawName)]);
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

// Questions on a terminal. Import this only when there is one: the library is slow to load.

import process from "node:process";
import * as clack from "@clack/prompts";
import { CordonError } from "../base/errors.ts";

const output = process.stderr;

function answered<T>(answer: T): Exclude<T, symbol> {
  if (typeof answer === "symbol") throw new CordonError("cancelled");
  return answer as Exclude<T, symbol>;
}

/** `complaint` gives what is wrong with an answer, if anything. */
export async function askText(
  message: string,
  initialValue: string,
  complaint: (answer: string) => string | undefined,
): Promise<string> {
  return answered(await clack.text({ message, initialValue, output, validate: (answer) => complaint(answer ?? "") }));
}

export async function askChoice(message: string, choices: readonly string[], initialValue?: string): Promise<string> {
  return answered(await clack.select({ message, initialValue, output, options: choices.map((value) => ({ value })) }));
}

export async function askYesNo(message: string, initialValue: boolean = true): Promise<boolean> {
  return answered(await clack.confirm({ message, initialValue, output }));
}

export async function askHidden(message: string): Promise<string> {
  return answered(
    await clack.password({ message, output, validate: (answer) => answer ? undefined : "Enter a value." }),
  );
}

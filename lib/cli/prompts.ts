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

/** A choice among many, which typing narrows down. Each has a hint. */
export async function askFromList(message: string, hints: Readonly<Record<string, string>>): Promise<string> {
  const options = Object.entries(hints).map(([value, hint]) => ({ value, label: value, hint }));
  const validate = (answer: unknown): string | undefined => answer ? undefined : "Choose one from the list.";
  // A whole name picks that choice, although another's hint may have the word too.
  const filter = (typed: string, { value }: { value: string }): boolean => {
    const text = typed.toLowerCase();
    return Object.hasOwn(hints, text) ? value === text : `${value} ${hints[value]}`.toLowerCase().includes(text);
  };
  return answered(await clack.autocomplete({ message, options, filter, output, validate, maxItems: 12 }));
}

export async function askYesNo(message: string, initialValue: boolean = true): Promise<boolean> {
  return answered(await clack.confirm({ message, initialValue, output }));
}

export async function askHidden(
  message: string,
  complaint: (answer: string) => string | undefined = (answer) => answer ? undefined : "Enter a value.",
): Promise<string> {
  const validate = (answer: string | undefined): string | undefined => complaint(answer ?? "");
  return answered(await clack.password({ message, output, validate, clearOnError: true })) ?? "";
}

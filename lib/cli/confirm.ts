import { CordonError } from "../base/errors.ts";
import type { Input } from "./command.ts";
import { isInteractive } from "./output.ts";

/** Throws if the user says no. With --yes, or with no terminal to ask on, the answer is yes. */
export async function confirm(input: Input, question: string): Promise<void> {
  if (mayAsk(input) && !await offer(input, question)) throw new CordonError("cancelled");
}

/** Asks about something that the command can do without. With --yes, or with no terminal, it is left undone. */
export async function offer(input: Input, question: string, usualAnswer: boolean = true): Promise<boolean> {
  return mayAsk(input) && await (await import("./prompts.ts")).askYesNo(question, usualAnswer);
}

export function mayAsk(input: Input): boolean {
  return !input.has("yes") && isInteractive();
}

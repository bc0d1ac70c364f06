import { CordonError } from "../base/errors.ts";
import type { Input } from "./command.ts";
import { isInteractive } from "./output.ts";

/** Throws if the user says no. With --yes, or with no terminal to ask on, the answer is yes. */
export async function confirm(input: Input, question: string): Promise<void> {
  if (input.has("yes") || !isInteractive()) return;
  if (!await (await import("./prompts.ts")).askYesNo(question)) throw new CordonError("cancelled");
}

import { CordonError } from "../base/errors.ts";
import { printable } from "../base/log.ts";
import type { Consent } from "../project/keyring_users.ts";
import type { Input } from "./command.ts";
import { isInteractive, warn } from "./output.ts";

/** Throws if the user says no. With --yes, or with no terminal to ask on, the answer is yes. */
export async function confirm(input: Input, question: string): Promise<void> {
  if (mayAsk(input) && !await offer(input, question)) throw new CordonError("cancelled");
}

/** Asks about something that the command can do without. With --yes, or with no terminal, it is left undone. */
export async function offer(input: Input, question: string, usualAnswer: boolean = true): Promise<boolean> {
  return mayAsk(input) && await (await import("./prompts.ts")).askYesNo(question, usualAnswer);
}

/** Asks before a keyring entry that other projects read is changed. With no terminal, only --yes is a yes. */
export function askConsent(input: Input, verb: "replace" | "delete", alternative: string = ""): Consent {
  return async ({ service, account }, configs) => {
    const shared = printable(`keyring:${service}/${account} is used by ${configs.join(", ")}`);
    if (input.has("yes") || isInteractive()) warn(`${shared}.`);
    if (input.has("yes") || await offer(input, `${verb === "replace" ? "Replace" : "Delete"} it anyway?`, false)) {
      return;
    }
    throw new CordonError(
      `nothing was changed: ${shared}`,
      `To ${verb} it there too, add --yes. ${alternative}`.trim(),
    );
  };
}

export function mayAsk(input: Input): boolean {
  return !input.has("yes") && isInteractive();
}

import type { Action, Command } from "../command.ts";
import { bashScript } from "../completions/bash.ts";
import { fishScript } from "../completions/fish.ts";
import { zshScript } from "../completions/zsh.ts";
import { print } from "../output.ts";

const SCRIPTS: Readonly<Record<string, typeof bashScript>> = { bash: bashScript, zsh: zshScript, fish: fishScript };

export function completions(commands: readonly Command[]): Action {
  return (input) => void print(SCRIPTS[input.args[0]!]!(commands));
}

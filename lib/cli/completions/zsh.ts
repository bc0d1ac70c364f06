import { shellWord } from "../../base/shell.ts";
import type { Command, Completion } from "../command.ts";
import { BANNER, commandTree, type Node } from "./tree.ts";

function action(complete: Completion | undefined): string {
  if (typeof complete === "object") return `(${complete.join(" ")})`;
  return complete === "file" ? "_files" : complete ? `{_cordon_names ${complete}}` : " ";
}

function branch({ path, children, flags, argument }: Node): string {
  const specs = flags.flatMap(([name, { short, value, help, complete, repeats }]) => {
    const rest = `[${help.replace(/[[\]:\\]/g, "\\$&")}]${
      value ? `:${value.replace(":", "\\:")}:${action(complete)}` : ""
    }`;
    return [`--${name}${value ? "=" : ""}`, ...short ? [`-${short}`] : []].map((flag) =>
      `${repeats ? "*" : ""}${flag}${rest}`
    );
  });
  if (children.length > 0) specs.push("1:command:{_describe command commands}");
  else if (argument) {
    specs.push(argument.rest ? "*::command:_normal" : `1:${argument.name}:${action(argument.complete)}`);
  }
  const commands = children.map(([word, summary]) => `\n        ${shellWord(`${word}:${summary}`)}`).join("");
  return `    '${path}')${commands && `\n      commands=(${commands}\n      )`}
      _arguments -S ${specs.map((spec) => `\\\n        ${shellWord(spec)}`).join(" ")}
      ;;`;
}

export function zshScript(commands: readonly Command[]): string {
  const tree = commandTree(commands);
  return `#compdef cordon
${BANNER}

_cordon_names() {
  compadd -- \${(f)"$($typed[1] __names $1 -- \${(Q)typed[2,-1]} 2>/dev/null)"}
}

_cordon() {
  local chosen=''
  local -a commands typed=($words)
  while (( CURRENT > 2 )); do
    case \${chosen:+$chosen }$words[2] in
      ${tree.slice(1).map(({ path }) => `'${path}'`).join(" | ")}) chosen=\${chosen:+$chosen }$words[2] ;;
      *) break ;;
    esac
    shift words
    (( CURRENT-- ))
  done

  case $chosen in
${tree.map(branch).join("\n")}
  esac
}

# The file works both from fpath and when it is sourced.
if [[ $funcstack[1] == _cordon ]]; then _cordon "$@"; else compdef _cordon cordon; fi`;
}

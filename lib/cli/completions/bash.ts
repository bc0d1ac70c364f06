import type { Command, Completion } from "../command.ts";
import { BANNER, commandTree, type Node } from "./tree.ts";

/** Words, or `@` and a kind of name. */
function offer(complete: Completion | undefined): string {
  return typeof complete === "object" ? complete.join(" ") : complete ? `@${complete}` : "";
}

function branch({ path, children, flags, argument }: Node): string {
  const values = flags.filter(([, { value }]) => value).map(([name, { short, complete }]) =>
    `        --${name}${short ? ` | -${short}` : ""}) offer='${offer(complete)}' ;;\n`
  );
  const first = `offer='${offer(children.length > 0 ? children.map(([word]) => word) : argument?.complete)}'`;
  return `    '${path}')
      flags='${flags.map(([name]) => `--${name}`).join(" ")}'
      ${values.length > 0 ? `case $previous in\n${values.join("")}        *) ${first} ;;\n      esac` : first}
      ;;`;
}

/** It keeps to bash 3.2, which macOS ships, and needs no bash-completion package. */
export function bashScript(commands: readonly Command[]): string {
  const tree = commandTree(commands);
  return `${BANNER}
# shellcheck shell=bash

_cordon() {
  local current=\${COMP_WORDS[COMP_CWORD]} previous=\${COMP_WORDS[COMP_CWORD - 1]} path='' flags offer word
  if [[ $current == = ]]; then current=''; elif [[ $previous == = ]]; then previous=\${COMP_WORDS[COMP_CWORD - 2]}; fi
  for word in "\${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    case \${path:+$path }$word in
      ${tree.slice(1).map(({ path }) => `'${path}'`).join(" | ")}) path=\${path:+$path }$word ;;
    esac
  done

  case $path in
${tree.map(branch).join("\n")}
  esac

  COMPREPLY=()
  if [[ $current == -* ]]; then offer=$flags; fi
  if [[ $offer == @file ]]; then
    compopt -o default 2>/dev/null
    return 0
  fi
  while IFS= read -r word; do
    # Quoted, so that a name from a config stays text.
    if [[ $word == "$current"* ]]; then COMPREPLY+=("$(printf %q "$word")"); fi
  done < <(
    case $offer in
      '') ;;
      @*) "\${COMP_WORDS[0]}" __names "\${offer#@}" -- "\${COMP_WORDS[@]:1}" 2>/dev/null ;;
      *) tr ' ' '\\n' <<<"$offer" ;;
    esac
  )
}

complete -F _cordon cordon`;
}

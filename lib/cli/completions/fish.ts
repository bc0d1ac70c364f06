import { fishWord } from "../../base/shell.ts";
import type { Command, Completion } from "../command.ts";
import { BANNER, commandTree, type Node } from "./tree.ts";

function offer(complete: Completion | undefined): string {
  if (complete === "file") return " -F";
  if (complete === undefined) return "";
  return ` -a ${fishWord(typeof complete === "object" ? complete.join(" ") : `(__cordon_names ${complete})`)}`;
}

function lines({ path, children, flags, argument }: Node): string[] {
  return [
    ...children.map(([word, summary]) => ` -a ${word} -d ${fishWord(summary)}`),
    ...argument?.complete ? [offer(argument.complete)] : [],
    ...flags.map(([name, { short, value, help, complete }]) =>
      ` -l ${name}${short ? ` -s ${short}` : ""}${value ? complete === "file" ? " -r" : " -x" : ""}${
        offer(complete)
      } -d ${fishWord(help)}`
    ),
  ].map((line) => `complete -c cordon -n '__cordon_at${path && ` ${path}`}'${line}`);
}

export function fishScript(commands: readonly Command[]): string {
  const tree = commandTree(commands);
  return `${BANNER}

function __cordon_at
    set -l path
    for word in (commandline -opc)[2..]
        contains -- (string join ' ' -- $path $word) ${tree.slice(1).map(({ path }) => fishWord(path)).join(" ")}
        and set -a path $word
    end
    test "$path" = "$argv"
end

function __cordon_names
    set -l words (commandline -opc)
    $words[1] __names $argv -- $words[2..] 2>/dev/null
end

complete -c cordon -f
${tree.flatMap(lines).join("\n")}`;
}

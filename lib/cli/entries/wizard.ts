import { shellWord } from "../../base/shell.ts";
import type { KeyField } from "../../config/key.ts";
import { askChoice, askText } from "../prompts.ts";
import { applies, type Draft, merge, problemsOf, valueFrom, withDefaults } from "./draft.ts";
import { type EntryKind, FIELDS } from "./fields.ts";

const OLDER_AUTH_TYPES = ["bearer", "api_key"];

export interface WizardOptions {
  /** The entry so far. Its values are offered as the answers. */
  readonly start: Draft;
  /** Whether to ask about a field. */
  readonly asks: (field: KeyField) => boolean;
  /** Names that other entries have. */
  readonly takenNames: readonly unknown[];
}

/** Asks for each field in turn, checking each answer at once, and gives the answers. */
export async function runWizard(kind: EntryKind, { start, asks, takenNames }: WizardOptions): Promise<Draft> {
  const answers: Record<string, unknown> = {};
  for (const field of FIELDS[kind]) {
    const { key, question, choices, list } = field;
    const draft = withDefaults(kind, merge(kind, start, answers));
    if (!question || !applies(field, draft) || !asks(field)) continue;

    const current = draft[key];
    if (choices) {
      const offered = choices.filter((choice) => choice === current || !OLDER_AUTH_TYPES.includes(choice));
      answers[key] = await askChoice(question, offered, current as string | undefined);
      continue;
    }
    const parse = (answer: string): unknown => valueFrom(field, list ? splitWords(answer) : [answer.trim()]);
    const initial = Array.isArray(current) ? current.map(shellWord).join(" ") : String(current ?? "");
    const answer = await askText(question, initial, (answer) => {
      if (key === "name" && takenNames.includes(parse(answer))) return "That name is taken.";
      const problem = problemsOf(kind, { ...draft, [key]: parse(answer) }).find(({ place }) => place === key);
      return problem && (answer === "" ? "Enter a value." : `${problem.message}. ${problem.fix}`);
    });
    answers[key] = answer === initial ? current : parse(answer);
  }
  return answers;
}

/** Splits a line at spaces outside quotes. Nothing is expanded. */
function splitWords(line: string): string[] {
  const words = line.match(/(?:'[^']*'|"[^"]*"|\\.|\S)+/g) ?? [];
  return words.map((word) => word.replace(/'([^']*)'|"([^"]*)"|\\(.)/g, "$1$2$3"));
}

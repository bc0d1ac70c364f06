import { shellWord } from "../../base/shell.ts";
import type { KeyField } from "../../config/key.ts";
import { type ConfigProblem, isTable } from "../../config/schema.ts";
import { warn } from "../output.ts";
import { applies, type Draft, merge, withDefaults } from "../../project/entries/draft.ts";
import { AUTH_TYPE, type EntryKind, fieldFor, FIELDS, OLDER_AUTH_TYPES, SOURCE } from "../../project/entries/fields.ts";
import { keysFrom } from "./flags.ts";
import { problemsOrError } from "../../project/entries/problems.ts";

const CLIENT_SECRET = "auth.client_secret.source";
const NONE = "none";

export interface WizardOptions {
  /** The entry so far. Its values are offered as the answers. */
  readonly start: Draft;
  /** Whether to ask about a field. One that has a problem is asked about in any case. */
  readonly asks: (field: KeyField) => boolean;
  readonly problems: (draft: Draft) => ConfigProblem[];
  /** Answers to offer for keys that have no value. */
  readonly suggest?: (draft: Draft) => Draft;
  readonly noKeyring?: boolean;
}

/** Asks for each field in turn, checking each answer at once, and gives the answers. They leave no problem. */
export async function runWizard(kind: EntryKind, options: WizardOptions): Promise<Draft> {
  const { start, asks, problems } = options;
  const answers: Record<string, unknown> = {};
  const draftWith = (more: Draft = {}): Draft => withDefaults(kind, merge(kind, start, { ...answers, ...more }));
  const ask = async (field: KeyField): Promise<void> => {
    const current = draftWith()[field.key] ?? options.suggest?.(draftWith())[field.key];
    const complaints = (answer: Draft): ConfigProblem[] =>
      problems(draftWith(answer)).filter(({ place }) => place === field.key || place in answer);
    const question = { field, text: questionOf(field, draftWith()) ?? field.help, current, complaints };
    Object.assign(answers, await (field.value && !field.choices ? askValue(question) : askChoice(question, options)));
  };

  for (const field of FIELDS[kind]) {
    const draft = draftWith();
    if (!(field.key in answers) && applies(kind, field, draft) && questionOf(field, draft) && asks(field)) {
      await ask(field);
    }
  }
  // A flag may be at fault, and an answer can call for a key that is not usually asked about.
  for (let [problem] = problems(draftWith()); problem; [problem] = problems(draftWith())) {
    const field = fieldFor(kind, problem.place);
    if (!field) break;
    if (problem.message !== "is missing") warn(`--${field.flag}: ${problem.message}. ${problem.fix}`);
    await ask(field);
  }
  return answers;
}

function questionOf({ key, question }: KeyField, draft: Draft): string | undefined {
  const grant = draft["auth.grant"];
  if (key === CLIENT_SECRET) return grant === "refresh_token" ? "Where is the client secret kept?" : undefined;
  if (key === "auth.client_id") return grant === "jwt_bearer" ? undefined : "Client ID";
  if (key === AUTH_TYPE) return question ?? "How does Cordon log in?";
  if (key === SOURCE) return `Where is the ${secretName(draft)} kept?`;
  return key.endsWith(".vault") ? `${question}, or a whole op:// reference` : question;
}

function secretName(draft: Draft): string {
  if (draft[AUTH_TYPE] === "github_app") return "app's private key";
  if (String(draft[AUTH_TYPE]).startsWith("aws_")) return "secret AWS key";
  const byGrant = { client_credentials: "client secret", refresh_token: "refresh token", jwt_bearer: "JSON key" };
  return byGrant[draft["auth.grant"] as keyof typeof byGrant] ?? "secret";
}

interface Question {
  readonly field: KeyField;
  readonly text: string;
  readonly current: unknown;
  readonly complaints: (answer: Draft) => ConfigProblem[];
}

async function askChoice({ field, text, current, complaints }: Question, { noKeyring }: WizardOptions): Promise<Draft> {
  const prompts = await import("../prompts.ts");
  const { key, choices } = field;
  if (!choices) return { [key]: await prompts.askYesNo(text, current === true) };
  const offered = [...key === CLIENT_SECRET ? [NONE] : [], ...choices].filter((choice) =>
    !(noKeyring && choice === "keyring") && (choice === current || !OLDER_AUTH_TYPES.includes(choice))
  );
  while (true) {
    const choice = await prompts.askChoice(
      text,
      offered,
      offered.find((choice) => choice === String(current).toLowerCase()),
    );
    const answer = { [key]: key === CLIENT_SECRET && choice === NONE ? undefined : choice };
    const [problem] = complaints(answer);
    if (!problem) return answer;
    warn(`${problem.message}. ${problem.fix}`);
  }
}

async function askValue({ field, text, current, complaints }: Question): Promise<Draft> {
  const items = isTable(current) ? Object.entries(current).map((pair) => pair.join("=")) : current;
  const initial = Array.isArray(items) ? items.map(String).map(shellWord).join(" ") : String(items ?? "");
  const parse = (answer: string): Draft =>
    answer === initial && current !== undefined
      ? { [field.key]: current }
      : keysFrom(field, field.list ? splitWords(answer) : [answer.trim()]);
  const { askText } = await import("../prompts.ts");
  return parse(
    await askText(text, initial, (answer) => {
      const [problem] = problemsOrError(field.key, () => complaints(parse(answer)));
      return problem && (answer === "" ? "Enter a value." : `${problem.message}. ${problem.fix}`);
    }),
  );
}

/** Splits a line at spaces outside quotes. Nothing is expanded. */
function splitWords(line: string): string[] {
  const words = line.match(/(?:'[^']*'|"[^"]*"|\\.|\S)+/g) ?? [];
  return words.map((word) => word.replace(/'([^']*)'|"([^"]*)"|\\(.)/g, "$1$2$3"));
}

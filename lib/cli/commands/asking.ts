import { CordonError, ignore, UsageError } from "../../base/errors.ts";
import { commandFor } from "../../config/command_line.ts";
import { findInstance, type Instance } from "../../config/instance.ts";
import { readConfigFile } from "../../config/load.ts";
import { hostPattern } from "../../config/values.ts";
import { answerQuestion, pendingQuestions } from "../../daemon/asking_client.ts";
import { isHostArgument, type Question } from "../../policy/asking/question.ts";
import { noSuchQuestion, requireAsked } from "../../policy/asking/questions.ts";
import { type Addition, additionFor, listOf } from "../../project/allow.ts";
import type { Project } from "../../project/project.ts";
import { registrations } from "../../project/registry.ts";
import { askAndOpen } from "../approval.ts";
import { allowAlways } from "../asking/always.ts";
import { asksFor, destinationOf, effectOf, resultOf, stateOf, summaryOf } from "../asking/words.ts";
import type { Input } from "../command.ts";
import { offer } from "../confirm.ts";
import { done, isInteractive, note, paint, print, printJson, printTable, warn, withSpinner } from "../output.ts";

const ID = /^[a-z]{4}\d{1,16}$/;

export async function pending(input: Input): Promise<void> {
  const instance = await input.instance();
  const questions = await pendingQuestions(instance);
  // With no config, that is the fault to name.
  if (!questions) readConfigFile(instance.configPath);
  if (input.has("json")) return printJson(questions ?? []);
  if (!questions?.length) return note(questions ? "Nothing is pending." : "Nothing is pending: Cordon is not running.");
  printTable(
    ["ID", "LAST", "COUNT", "HOST", "ROUTE", "ASKS TO"],
    questions.map((question) => {
      const { id, count, host, route } = question;
      return [id, stateOf(question, Date.now()), count, host, route ?? "-", summaryOf(question)];
    }),
  );
  const [byId, byHost] = [commandFor(instance, "allow", "ID"), commandFor(instance, "allow", "HOST")];
  if (questions.some(({ asked }) => asked)) note(`\nTo see one and allow it: ${byId} [--always]`);
  if (questions.some(({ route }) => route === null)) note(`To allow a host from now on: ${byHost}`);
}

export async function allow(input: Input): Promise<void> {
  const word = input.args[0]!;
  if (isHostArgument(word)) return await allowHost(input, word);
  const { instance, question } = await findQuestion(input, word);
  show(question);
  if (input.has("always")) {
    const project = await askAndOpen(instance);
    return await add(input, project, additionFor(project, question));
  }
  requireAsked(question);
  await requireYes(input, "Allow it once?");
  done(resultOf(await answerQuestion(instance, question.id, "once"), "once"));
}

export async function deny(input: Input): Promise<void> {
  const id = input.args[0]!;
  // A question that has been allowed is no longer listed, but its allowance can be taken back.
  for (const instance of ID.test(id) ? await candidates(input) : []) {
    const question = await answerQuestion(instance, id, "no").catch(ignore);
    if (question) return done(resultOf(question, "no"));
  }
  throw noSuchQuestion(id);
}

async function allowHost(input: Input, word: string): Promise<void> {
  let host: string;
  try {
    host = hostPattern(word, { path: "", folder: "", problems: [] });
  } catch (error) {
    throw error instanceof CordonError ? new UsageError(`the host ${error.message}`, error.fix) : error;
  }
  const project = await askAndOpen(await input.instance());
  await add(input, project, { entries: [host] });
  if (project.config.egress.unmatched === "allow") {
    warn('every public host was open already. Set egress.unmatched to "ask" or "deny" to close the others.');
  }
}

async function add(input: Input, project: Project, addition: Addition): Promise<void> {
  note(effectOf(addition));
  await requireYes(input, "Allow it from now on?");
  const reloaded = await withSpinner("Reloading", allowAlways(project, addition));
  done(`Added to ${listOf(addition)} in ${project.instance.configPath}${reloaded ? ", and reloaded" : ""}`);
}

async function findQuestion(input: Input, id: string): Promise<{ instance: Instance; question: Question }> {
  for (const instance of await candidates(input)) {
    const question = (await pendingQuestions(instance).catch(ignore))?.find((question) => question.id === id);
    if (question) return { instance, question };
  }
  if (ID.test(id)) throw noSuchQuestion(id);
  const fix = `See \`cordon pending\`. If it is a host with no dot, end it with one: \`cordon allow ${id}.\``;
  throw new CordonError(`"${id}" is neither an ID nor a host`, fix);
}

/** The chosen instance. Unless a flag chose it, the others follow: a refusal's `cordon allow ID` names no config. */
async function candidates(input: Input): Promise<Instance[]> {
  const chosen = await input.instance();
  if (input.has("config") || input.has("scope")) return [chosen];
  const others = registrations().filter(({ config }) => config !== chosen.configPath);
  return [chosen, ...await Promise.all(others.map(({ config }) => findInstance({ config })))];
}

function show(question: Question): void {
  const { count, details } = question;
  const state = `${stateOf(question, Date.now())}${count > 1 ? `, sent ${count} times` : ""}`;
  const lines = [
    ...asksFor(question).map((line) => paint("bold", line)),
    `${destinationOf(question)} (${state})`,
    ...details.length > 0 ? ["", ...details] : [],
  ];
  print(`${lines.map((line) => `│ ${line}`.trimEnd()).join("\n")}\n`);
}

/** Unlike other confirmations, this one is not passed over for lack of a terminal. */
async function requireYes(input: Input, question: string): Promise<void> {
  if (input.has("yes") || await offer(input, question, false)) return;
  if (isInteractive()) throw new CordonError("cancelled");
  throw new CordonError("nothing was allowed, as there is no terminal to ask on", "If you want it, add --yes.");
}

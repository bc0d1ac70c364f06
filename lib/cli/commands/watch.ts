import { explain } from "../../base/errors.ts";
import { printable } from "../../base/log.ts";
import { basename, dirname } from "../../base/paths.ts";
import { every } from "../../base/time.ts";
import { commandFor } from "../../config/command_line.ts";
import type { Instance } from "../../config/instance.ts";
import { readConfigFile } from "../../config/load.ts";
import { answerQuestion, Watch } from "../../daemon/asking_client.ts";
import { hostArgument, type Question } from "../../policy/asking/question.ts";
import { additionFor } from "../../project/allow.ts";
import { openProject } from "../../project/project.ts";
import { allowAlways } from "../asking/always.ts";
import { Board, type Intent } from "../asking/board.ts";
import { clockTime, isUsable, layOut } from "../asking/screen.ts";
import { Terminal } from "../asking/terminal.ts";
import { destinationOf, effectOf, resultOf, summaryOf } from "../asking/words.ts";
import type { Input } from "../command.ts";
import { isFancy, note, print } from "../output.ts";

const TICK_MS = 200;

export async function watch(input: Input): Promise<void> {
  const instance = await input.instance();
  // With no config, no proxy would ever come.
  readConfigFile(instance.configPath);
  using feed = new Watch(instance);
  await (Deno.stdin.isTerminal() && isFancy(Deno.stdout) ? onScreen : asLines)(instance, feed);
}

async function onScreen(instance: Instance, feed: Watch): Promise<void> {
  const { configPath, scope } = instance;
  const file = basename(configPath);
  const title = printable(`${scope === "user" ? "user scope" : basename(dirname(configPath))} (${file})`);
  const board = new Board();
  const ended = Promise.withResolvers<void>();
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) Deno.addSignalListener(signal, ended.resolve);
  using terminal = new Terminal();

  let shown: string | undefined;
  const draw = (): void => {
    const now = Date.now();
    board.tick(now);
    const question = board.card?.question;
    if (question?.id !== shown) {
      feed.keep(shown = question?.id);
      // Only for a question that came by itself, to someone who is looking elsewhere.
      if (question?.waiting && now - lastKeyAt > 2000) terminal.ring();
    }
    terminal.draw(layOut(board, { ...terminal.size, now, title }));
  };
  const redraw = (): void => {
    try {
      draw();
    } catch (error) {
      ended.reject(error);
    }
  };
  let lastKeyAt = 0;
  const readKeys = async (): Promise<void> => {
    for await (const key of terminal.keys()) {
      if (key === "q") return;
      const intent = isUsable(terminal.size) ? board.press(key, lastKeyAt = Date.now()) : undefined;
      if (intent) carryOut(instance, board, intent).then(redraw);
      redraw();
    }
  };
  const readFeed = async (): Promise<void> => {
    for await (const update of feed.updates()) {
      if (update) board.update(update, Date.now());
      else board.disconnect(Date.now());
      redraw();
    }
  };
  using _ticks = every(TICK_MS, redraw);
  await Promise.race([readKeys(), readFeed(), ended.promise]);
}

async function carryOut(instance: Instance, board: Board, { question, action }: Intent): Promise<void> {
  try {
    let answered = question;
    if (action === "preview" || action === "always") {
      const project = await openProject(instance);
      const addition = additionFor(project, question);
      if (action === "preview") return board.confirm(effectOf(addition));
      await allowAlways(project, addition);
    } else answered = await answerQuestion(instance, question.id, action);
    board.finish(resultOf(answered, action), false, Date.now());
  } catch (error) {
    board.finish(printable(explain(error).replace(/\n\s*/g, " ")), true, Date.now());
  }
}

/** Without a terminal, each event is a line, and answers come from `allow` and `deny`. */
async function asLines(instance: Instance, feed: Watch): Promise<void> {
  let known: readonly Question[] | undefined;
  for await (const update of feed.updates()) {
    if (!update) note("Waiting for the proxy.");
    else if (!known) note(`Watching. Answer with \`${commandFor(instance, "allow", "ID")}\` or \`deny ID\`.`);
    const { questions = known, traffic = [], skipped = 0 } = update ?? {};
    const lines = [
      ...traffic.map(({ status, route, text, count }) =>
        `${status}  ${route}  ${text}${count > 1 ? `  ×${count}` : ""}`
      ),
      ...skipped > 0 ? [`(${skipped} more, too many to list)`] : [],
      ...(questions ?? []).filter(({ id }) => !known?.some((other) => other.id === id)).map((question) => {
        const answer = commandFor(instance, "allow", question.asked ? question.id : hostArgument(question.host));
        return `?    ${summaryOf(question)}, ${destinationOf(question)}: ${answer}`;
      }),
    ];
    known = update && questions;
    for (const line of lines) if (!print(`${clockTime(Date.now())}  ${line}`)) return;
  }
}

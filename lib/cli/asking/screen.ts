// Lays the board out as lines. Traffic scrolls at the top, and the card keeps still at the bottom, above its keys.

import type { Question } from "../../policy/asking/question.ts";
import { displayWidth, paint } from "../output.ts";
import { answersFor, type Board, type Card } from "./board.ts";
import { asksFor, destinationOf, stateOf, summaryOf } from "./words.ts";

const [MIN_COLUMNS, MIN_ROWS] = [30, 8];
const LISTED = 5;
const NOTICE_MS = 8000;
const ROUTE_WIDTH = 14;

/** Each answer's key and its label, in full and in short. */
const KEYS = {
  "once": ["y", "once", "once"],
  "until-stop": ["s", "until the proxy stops", "till stop"],
  "always": ["a", "always", "always"],
  "no": ["n", "no", "no"],
} as const;

export interface View {
  readonly columns: number;
  readonly rows: number;
  readonly now: number;
  /** What is being watched. */
  readonly title: string;
}

type Style = Parameters<typeof paint>[0];
type Key = readonly [key: string, label: string, short: string];

/** Whether a question could be read at this size. If not, no key may answer one. */
export function isUsable({ columns, rows }: Pick<View, "columns" | "rows">): boolean {
  return columns >= MIN_COLUMNS && rows >= MIN_ROWS;
}

/** Gives `rows` lines at most, none wider than `columns`. */
export function layOut(board: Board, view: View): string[] {
  const { columns, rows } = view;
  if (!isUsable(view)) return wrap("Make this window larger.", columns).slice(0, rows);
  const foot = footer(board, view);
  const room = rows - 1 - foot.length;
  const card = board.card ? cardLines(board.card, view, Math.max(room - LISTED - 4, Math.min(room, 12))) : [];
  const list = listLines(board, view, Math.min(LISTED + 1, room - card.length));
  const traffic = trafficLines(board, view, room - card.length - list.length);
  return [header(board, view), ...traffic, ...list, ...card, ...foot];
}

function header({ connected, questions }: Board, { columns, title }: View): string {
  const waiting = questions.reduce((sum, question) => sum + question.waiting, 0);
  const [style, state]: [Style, string] = !connected
    ? ["red", "not running"]
    : waiting > 0
    ? ["yellow", `${waiting} waiting`]
    : ["green", "watching"];
  return paint("bold", pad(`Cordon  ${title}`, columns - state.length - 2)) + `  ${paint(style, state)}`;
}

function trafficLines({ traffic }: Board, { columns }: View, height: number): string[] {
  const wide = columns >= 70;
  const lines = traffic.length === 0
    ? ["", ...wrap("Requests appear here as they pass.", columns).map((line) => paint("dim", line))].slice(0, height)
    : traffic.slice(Math.max(0, traffic.length - height)).map(({ at, status, route, text, count, refused }) => {
      const time = wide ? `${clockTime(at)}  ` : "";
      const what = `${wide ? `${pad(route, ROUTE_WIDTH)}  ` : ""}${text}`;
      const rest = withCount(what, count, columns - time.length - 7);
      return `${paint("dim", time)}${paint(refused ? "red" : "dim", pad(status, 5))}  ${rest}`;
    });
  return [...lines, ...Array<string>(height - lines.length).fill("")];
}

/** The questions around the one on the card. */
function listLines({ questions, card }: Board, { columns, now }: View, height: number): string[] {
  const at = questions.findIndex(({ id }) => id === card?.question.id);
  if (height < 2 || questions.length === (at < 0 ? 0 : 1)) return [];
  const first = Math.max(0, Math.min(at - 1, questions.length - height + 1));
  const shown = questions.slice(first, first + height - 1);
  const row = (question: Question, chosen: boolean): string => {
    const state = `${chosen ? "›" : " "} ${pad(stateOf(question, now), 11)}  `;
    const route = columns >= 70 ? `  ${pad(question.route ?? "-", ROUTE_WIDTH)}  ` : "";
    const rest = withCount(route + summaryOf(question), question.count, columns - state.length);
    return paint(question.waiting > 0 ? "yellow" : "dim", state) + (chosen ? paint("bold", rest) : rest);
  };
  const title = shown.length < questions.length ? `Pending: ${shown.length} of ${questions.length}` : "Pending";
  return [rule(title, columns, "dim"), ...shown.map((question, index) => row(question, first + index === at))];
}

function cardLines({ question, state, page }: Card, { columns, now }: View, height: number): string[] {
  const gone = state === "gone";
  const width = columns - 2;
  const styled = (lines: readonly string[], style?: Style): string[] =>
    lines.flatMap((line) => wrap(line, width)).map((line) => gone || style ? paint(gone ? "dim" : style!, line) : line);
  const text = [
    ...styled(asksFor(question), "bold"),
    ...styled([destinationOf(question)]),
    ...styled(question.details.length > 0 ? ["", ...question.details] : []),
  ];
  const style = gone || question.waiting === 0 ? "dim" : "yellow";
  const facts = `${question.id}, ${stateOf(question, now)}${
    question.count > 1 ? `, sent ${question.count} times` : ""
  }`;
  const title = gone ? "Closed" : `${question.asked ? "Allow this?" : "Refused"}  ${facts}`;
  const lines = text.length < height ? text : pageOf(text, height - 2, page, width);
  return [rule(title, columns, style), ...lines.map((line) => `${paint(style, "│")} ${line}`)];
}

function pageOf(lines: readonly string[], size: number, page: number, width: number): string[] {
  const pages = Math.ceil(lines.length / size);
  const shown = lines.slice(page % pages * size).slice(0, size);
  const more = paint("yellow", cut(`page ${page % pages + 1} of ${pages}: space for more`, width));
  return [...shown, ...Array<string>(size - shown.length).fill(""), more];
}

function footer(board: Board, { columns, rows, now }: View): string[] {
  const { card, notice, questions } = board;
  const recent = notice && now - notice.at < (notice.failed ? 8 : 1) * NOTICE_MS ? notice : undefined;
  const [style, message]: [Style, string] = card?.state === "confirming"
    ? ["yellow", card.effect!]
    : card?.state === "answering"
    ? ["dim", "…"]
    : recent
    ? [recent.failed ? "red" : "green", recent.text]
    : ["dim", hintFor(board)];
  const said = wrap(message, columns).slice(0, Math.max(1, Math.min(5, rows - 7))).map((line) => paint(style, line));

  const answers: Key[] = card?.state === "confirming"
    ? [["y", "write it", "write it"], ["n", "go back", "back"]]
    : answersFor(card?.state === "gone" ? undefined : card?.question).map((answer) =>
      answer === "no" && !card!.question.asked ? ["n", "dismiss", "dismiss"] : KEYS[answer]
    );
  const others: Key[] = card?.state === "confirming" ? [] : [
    ...questions.length > (card ? 1 : 0) ? [["↑↓", "choose", "choose"] as const] : [],
    ["q", "quit", "quit"],
  ];
  const ready = card?.state === "confirming" || board.isSettled(now);
  return [...said, keyLine(answers, others, columns, ready)];
}

function hintFor({ connected, card }: Board): string {
  if (!connected) return "Waiting for `cordon start` or `cordon run`.";
  const isLate = card?.state === "open" && card.question.asked && card.question.waiting === 0;
  return isLate ? "No request is waiting now. An answer applies when it is sent again." : "";
}

/** The fullest form that fits. */
function keyLine(answers: readonly Key[], others: readonly Key[], columns: number, ready: boolean): string {
  const all = [...answers, ...others];
  const forms: [readonly Key[], 1 | 2, string][] = [[all, 1, "   "], [all, 2, "  "], [answers, 2, "  "]];
  const [keys, label, gap] =
    forms.find(([keys, label, gap]) => keys.map((key) => `${key[0]} ${key[label]}`).join(gap).length <= columns) ??
      [answers.filter(([key]) => key !== "s"), 2, "  "];
  return keys.map((key) =>
    ready && answers.includes(key) ? `${paint("bold", key[0])} ${key[label]}` : paint("dim", `${key[0]} ${key[label]}`)
  ).join(gap);
}

export function clockTime(at: number): string {
  return new Date(at).toTimeString().slice(0, 8);
}

function rule(title: string, columns: number, style: Style): string {
  const start = cut(`── ${title} `, columns);
  return paint(style, start + "─".repeat(columns - displayWidth(start)));
}

function withCount(text: string, count: number, width: number): string {
  const times = count > 1 ? `  ×${count}` : "";
  return cut(text, width - times.length) + paint("dim", times);
}

function pad(text: string, width: number): string {
  const kept = cut(text, width);
  return kept + " ".repeat(width - displayWidth(kept));
}

function cut(text: string, width: number): string {
  return displayWidth(text) <= width ? text : `${startOf(text, width - 1)}…`;
}

/** Breaks after a space where there is one in the line's second half. No character is dropped. */
function wrap(text: string, width: number): string[] {
  const lines: string[] = [];
  do {
    const most = startOf(text, Math.max(width, 2));
    const space = most === text ? 0 : most.lastIndexOf(" ") + 1;
    const line = space > most.length / 2 ? most.slice(0, space) : most;
    lines.push(line);
    text = text.slice(line.length);
  } while (text !== "");
  return lines;
}

function startOf(text: string, width: number): string {
  let length = 0;
  for (const char of text) {
    if ((width -= displayWidth(char)) < 0) break;
    length += char.length;
  }
  return text.slice(0, length);
}

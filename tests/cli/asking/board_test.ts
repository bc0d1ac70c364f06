import { deepEqual, equal, ok } from "node:assert/strict";
import { Board, GONE_MS, SETTLE_MS, STALE_MS } from "../../../lib/cli/asking/board.ts";
import { layOut } from "../../../lib/cli/asking/screen.ts";
import { displayWidth } from "../../../lib/cli/output.ts";
import { fc, holds, textOf } from "../../support/properties.ts";

const question = (id, more = {}) => ({
  ...{ id, host: "a.test", port: 443, route: "api", operations: [`DELETE /${id}`], exact: true, details: [] },
  ...{ count: 1, waiting: 1, last: new Date(0).toISOString(), asked: true, ...more },
});
const update = (board, now, ...questions) => board.update({ questions, traffic: [], skipped: 0 }, now);
const answered = (board, key, now) => {
  const intent = board.press(key, now);
  return intent && `${intent.action} ${intent.question.id}`;
};

Deno.test("a key answers the question on the card, whatever has come since", () => {
  const board = new Board();
  update(board, 0, question("a"));
  update(board, 5000, question("b"), question("a", { waiting: 0 }), question("c"));
  equal(answered(board, "y", 6000), "once a");
  equal(answered(board, "y", 6001), undefined);

  // The next card takes no key that was meant for the last, however long that key is held.
  board.finish("done", false, 6100);
  for (let now = 6100; now < 9000; now += 30) equal(answered(board, "y", now), undefined);
  equal(answered(board, "n", 9000 + SETTLE_MS), "no b");
});

Deno.test("a question that has gone, or gone stale, is closed on its card before the next is shown", () => {
  const board = new Board();
  update(board, 0, question("a"));
  update(board, 1000, question("b"));
  equal(answered(board, "y", 2000), undefined);
  board.tick(1000 + GONE_MS);
  equal(answered(board, "y", 1001 + GONE_MS), undefined);

  update(board, 10_000, question("b", { waiting: 0 }), question("c"));
  board.tick(10_000 + STALE_MS);
  deepEqual([board.card.question.id, board.card.state], ["b", "gone"]);
});

Deno.test("always takes a second key, and a question takes only the answers that it can have", () => {
  const board = new Board();
  update(board, 0, question("a"), question("cut", { exact: false }), question("host", { asked: false, waiting: 0 }));
  equal(answered(board, "a", 1000), "preview a");
  board.confirm("effect");
  equal(answered(board, "s", 2000), undefined);
  equal(answered(board, "a", 3000), "preview a");
  board.confirm("effect");
  equal(answered(board, "y", 3001), "always a");
  board.finish("done", false, 4000);
  deepEqual([answered(board, "a", 5000), answered(board, "s", 6000)], [undefined, undefined]);
  board.press("down", 7000);
  deepEqual([answered(board, "y", 8000), answered(board, "a", 9000)], [undefined, "preview host"]);
});

Deno.test("repeats are counted, and the list of traffic is bounded", () => {
  const board = new Board();
  const row = (text) => ({ refused: false, status: "200", route: "api", text, count: 2 });
  board.update({ traffic: ["a", "b", "a"].map(row), skipped: 0 }, 0);
  deepEqual(board.traffic.map(({ text, count }) => [text, count]), [["a", 4], ["b", 2]]);
  board.update({ traffic: Array.from({ length: 5000 }, (_, n) => row(`${n}`)), skipped: 0 }, 0);
  equal(board.traffic.length, 300);
});

Deno.test("the screen fits any window, and paging shows all of a card", () => {
  const lines = fc.array(textOf(["word ", "世界", "x".repeat(70), "é"], 6), { maxLength: 30 });
  const sizes = [fc.integer({ min: 30, max: 200 }), fc.integer({ min: 8, max: 60 })];
  holds(
    fc.property(...sizes, lines, fc.nat(12), fc.boolean(), (columns, rows, details, others, confirming) => {
      const board = new Board();
      const traffic = details.map((text) => ({ refused: true, status: "403", route: text, text, count: 1e6 }));
      const rest = Array.from({ length: others }, (_, n) => question(`q${n}`, { operations: [details[n] ?? "x"] }));
      board.update({ questions: [question("a", { details: [...details, "END"] }), ...rest], traffic, skipped: 0 }, 0);
      if (confirming) board.confirm("effect ".repeat(20));
      for (let page = 0;; page++, board.press(" ", 0)) {
        const screen = layOut(board, { columns, rows, now: 0, title: "世".repeat(50) })
          .map((line) => line.replace(/\x1b\[\d+m/g, ""));
        equal(screen.length, rows);
        deepEqual(screen.filter((line) => displayWidth(line) > columns), []);
        if (screen.includes("│ END")) break;
        ok(page < 500);
      }
    }),
    60,
  );
});

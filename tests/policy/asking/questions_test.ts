import { deepEqual, equal, ok, rejects, throws } from "node:assert/strict";
import { MAX_QUESTIONS, MAX_WAITING, Questions } from "../../../lib/policy/asking/questions.ts";
import { hostAsker } from "../../../lib/policy/asking/subject.ts";

const HOUR = 3_600_000;
const store = (limits = {}) => new Questions({ answerMs: HOUR, allowanceMs: HOUR, ...limits });
const asker = (name, more = {}) => ({
  key: name,
  subject: () => ({ host: "a.test", port: 443, route: "api", operations: [name], exact: true, details: [], ...more }),
});
const ask = (questions, asker) => questions.ask(asker, (answer) => answer);
const idOf = async (questions, asker) => (await ask(questions, asker)).question.id;
const outcomeOf = async (questions, asker) => (await ask(questions, asker)).outcome;
const names = (questions) => questions.list().map(({ operations }) => operations[0]);

Deno.test("an allowance serves one retry, unless it runs out or is taken back", async () => {
  const questions = store();
  questions.answer(await idOf(questions, asker("a")), "once");
  deepEqual(await Promise.all(["b", "a", "a"].map((name) => outcomeOf(questions, asker(name)))), [
    "unwatched",
    "allowed",
    "unwatched",
  ]);
  const id = await idOf(questions, asker("a"));
  questions.answer(id, "once");
  questions.answer(id, "no");
  equal(await outcomeOf(questions, asker("a")), "unwatched");

  const brief = store({ allowanceMs: 0 });
  brief.answer(await idOf(brief, asker("a")), "once");
  equal(await outcomeOf(brief, asker("a")), "unwatched");
});

Deno.test("once lets one waiting request through, and a wait ends with its time, its client or its watcher", async () => {
  const questions = store();
  const watcher = questions.watch({ changed() {} });
  const left = Promise.withResolvers();
  const leaver = questions.ask(asker("a"), (answer) => Promise.race([answer, left.promise]));
  const [first, second] = [outcomeOf(questions, asker("a")), outcomeOf(questions, asker("a"))];
  left.reject(new Error("left"));
  await rejects(leaver, /left/);
  questions.answer(questions.list()[0].id, "once");
  equal(await first, "allowed");
  deepEqual(questions.list().map(({ count, waiting }) => [count, waiting]), [[3, 1]]);
  watcher[Symbol.dispose]();
  equal(await second, "unwatched");

  const brief = store({ answerMs: 1 });
  using _watcher = brief.watch({ changed() {} });
  equal(await outcomeOf(brief, asker("a")), "unanswered");
});

Deno.test("until the proxy stops covers the operations that were shown, on that route and host alone", async () => {
  const questions = store();
  const cut = await idOf(questions, asker("cut", { exact: false }));
  throws(() => questions.answer(cut, "until-stop"), /cannot be shown in full/);
  questions.answer(await idOf(questions, asker("a")), "until-stop");
  const granted = asker("a").subject();
  const others = [{ operations: ["a", "b"] }, { route: "other" }, { host: "b.test" }, { port: 80 }, { route: null }];
  deepEqual([{}, ...others].filter((change) => questions.allowsUntilStop({ ...granted, ...change })), [{}]);
});

Deno.test("a flood pushes out only its own questions, and no ID comes twice", async () => {
  const questions = store();
  await ask(questions, asker("other route", { route: "other" }));
  questions.answer(await idOf(questions, asker("allowed")), "once");
  const showing = await idOf(questions, asker("shown"));
  using _watcher = questions.watch({ changed() {}, showing });
  const flood = Array.from({ length: 2000 }, (_, n) => ask(questions, asker(`flood ${n}`)));

  const crowded = await Promise.all(flood.slice(MAX_WAITING));
  ok(crowded.every(({ outcome }) => outcome === "crowded"));
  equal(new Set(crowded.map(({ question }) => question.id)).size, crowded.length);
  equal(questions.list().length, MAX_QUESTIONS - 1);
  deepEqual(names(questions).slice(0, 3), ["other route", "shown", "flood 0"]);
  equal(await outcomeOf(questions, asker("allowed")), "allowed");
});

Deno.test("a run hears of the hosts that were refused to it, or to a client with no token", () => {
  const questions = store();
  for (const [host, token] of [["mine.test", "a"], ["theirs.test", "b"], ["git.test"], ["db"]]) {
    for (const port of [80, 443]) questions.noteRefusedHost({ ...hostAsker({ host, port }), token });
  }
  deepEqual(questions.refusedHosts(0, "a"), ["mine.test", "git.test", "db."]);
  deepEqual(questions.refusedHosts(Date.now() + 1, "a"), []);
  throws(() => questions.answer(questions.list()[0].id, "once"), /egress.unmatched is "deny"/);
});

// What becomes of questions when the config changes, when they are answered, and when a watcher leaves.

import { deepEqual, equal, throws } from "node:assert/strict";
import { validateConfig } from "../../../lib/config/validate.ts";
import { Questions } from "../../../lib/policy/asking/questions.ts";
import { verdictOn } from "../../../lib/policy/asking/review.ts";
import { hostAsker, shownText } from "../../../lib/policy/asking/subject.ts";
import { compilePolicy } from "../../../lib/policy/decide.ts";

const store = () => new Questions({ answerMs: 3_600_000, allowanceMs: 3_600_000 });
const subject = (name, more = {}) => ({
  host: "a.test",
  port: 443,
  route: "api",
  operations: [name],
  exact: true,
  ...more,
});
const asker = (key, name = key, more = {}) => ({ key, subject: () => subject(name, more) });
const ask = (questions, asker) => questions.ask(asker, (answer) => answer);

Deno.test("a new config's verdict on a question comes from its egress, or from the rules of that route", () => {
  const auth = { type: "bearer", secret: { source: "env", name: "K" } };
  const route = (name, rules) => ({ name, match: { host: "a.test" }, auth, rules });
  const routes = [route("open"), route("api", { allow: ["GET /a"], ask: ["GET /b"] })];
  const under = (unmatched, asked) =>
    verdictOn(compilePolicy(validateConfig({ listen: 1, routes, egress: { unmatched } }, "/c")), asked);
  const verdicts = ["allow", "ask", "deny"];
  deepEqual(verdicts.map((unmatched) => under(unmatched, subject("", { route: null, host: "b.test" }))), verdicts);
  deepEqual(["GET /a", "GET /b", "GET /c"].map((name) => under("allow", subject(name))), verdicts);
  equal(under("allow", subject("GET /c", { route: "open" })), "allow");
});

Deno.test("a new config drops the questions that it settles, and an allowance for a host that it denies", async () => {
  const questions = store();
  for (const verdict of ["allow", "ask", "deny"]) await ask(questions, asker(verdict));
  const { question } = await ask(questions, hostAsker({ host: "b.test", port: 443 }));
  questions.answer(question.id, "once");
  questions.review(({ operations }) => operations[0] ?? "deny");
  const left = questions.list().map(({ operations, host, asked }) => [operations[0] ?? host, asked]);
  deepEqual(left, [["ask", true], ["b.test", false]]);
  deepEqual(questions.refusedHosts(0, undefined), ["b.test"]);
});

Deno.test("no refuses the waiting request, which waits as long as anyone watches", async () => {
  const questions = store();
  const first = questions.watch({ changed() {} });
  using _second = questions.watch({ changed() {} });
  const waiting = ask(questions, asker("a"));
  first[Symbol.dispose]();
  const [{ id }] = questions.list();
  questions.answer(id, "no");
  equal((await waiting).outcome, "denied");
  throws(() => questions.answer(id, "once"), /nothing is pending/);
});

Deno.test("a lasting answer releases the questions that it covers, but none whose operations were cut", async () => {
  const questions = store();
  const others = [asker("same", "a"), asker("cut", "a", { exact: false }), asker("b")];
  for (const other of others) await ask(questions, other);
  questions.answer((await ask(questions, asker("a"))).question.id, "until-stop");
  deepEqual(questions.list().map(({ operations, exact }) => [operations[0], exact]), [["a", false], ["b", true]]);
});

Deno.test("a question is dropped once its last request is let through, and remembers only so many tokens", async () => {
  const questions = store();
  using _watcher = questions.watch({ changed() {} });
  const waiting = ask(questions, asker("a"));
  questions.answer(questions.list()[0].id, "once");
  deepEqual([(await waiting).outcome, questions.list()], ["allowed", []]);

  for (let token = 0; token < 100; token++) {
    questions.noteRefusedHost({ ...hostAsker({ host: "b.test", port: 443 }), token: `${token}` });
  }
  deepEqual(["0", "99", undefined].map((token) => questions.refusedHosts(0, token)), [[], ["b.test"], ["b.test"]]);
});

Deno.test("text that is cut says so, also if only its escapes made it too long", () => {
  deepEqual(["abc", "abcd", "\x1b"].map((text) => shownText(text, 3)), ["abc", "abc…", "\\u0…"]);
});

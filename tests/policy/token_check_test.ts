// The check of proxy tokens, without a proxy. tokens_test.ts has it with one.

import { deepEqual, equal, throws } from "node:assert/strict";
import { readTokens } from "../../lib/policy/token_file.ts";
import { Tokens } from "../../lib/policy/tokens.ts";
import { Sandbox } from "../support/sandbox.ts";

const entry = (value) => `[[tokens]]\nname = "a"\nvalue = "${value}"\ncreated = "2026"\n`;
const basic = (credentials) => `Basic ${btoa(credentials)}`;

Deno.test("a token counts only whole, under the project's name, and while its file is sound", async () => {
  await using box = new Sandbox();
  const tokens = new Tokens({ namespace: "app", tokensPath: box.path("tokens.toml") });
  const statusOf = (field) => tokens.statusOf(field).name ?? tokens.statusOf(field);
  deepEqual([tokens.refresh(), new Tokens().refresh(), statusOf(basic("a:b"))], [false, false, "open"]);

  box.write("tokens.toml", entry("right"));
  deepEqual([tokens.refresh(), tokens.refresh()], [true, false]);
  deepEqual([statusOf(basic("app:right")), statusOf(undefined)], ["a", "missing"]);
  const wrong = [...["app:righ", "app:right2", "app:", "other:right", "right"].map(basic), "Basic !", "Bearer right"];
  for (const field of wrong) equal(statusOf(field), "wrong", field);

  const withdraw = tokens.admit("brief");
  deepEqual([statusOf(basic("app:brief")), statusOf(basic("app:other"))], ["isolated", "wrong"]);
  withdraw();
  equal(statusOf(basic("app:brief")), "wrong");

  Deno.removeSync(box.path("tokens.toml"));
  deepEqual([tokens.refresh(), statusOf(undefined)], [false, "missing"]);
  box.write("tokens.toml", "damaged");
  throws(() => tokens.refresh());
  equal(statusOf(basic("app:right")), "wrong");
});

Deno.test("a token file that is newer, or has a token with no value, is refused", async () => {
  await using box = new Sandbox();
  equal(readTokens(box.path("absent")), undefined);
  throws(() => readTokens(box.write("tokens.toml", "version = 2")), /newer format/);
  for (const text of [entry(""), entry("1").replace('"1"', "1"), "tokens = 1", "tokens = [1]"]) {
    throws(() => readTokens(box.write("tokens.toml", text)), /is damaged/);
  }
});

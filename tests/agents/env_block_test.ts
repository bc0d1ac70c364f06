import { deepEqual, equal, ok } from "node:assert/strict";
import { addToEnvBlock, readEnvBlock, removeFromEnvBlock } from "../../lib/agents/settings/env_block.ts";
import { fc, holds, textOf } from "../support/properties.ts";

const OURS = { HTTPS_PROXY: 'http://a:b@c/"\\$&', NO_PROXY: "ours", SWITCH: "1" };

const space = textOf([" ", "\t", "\n", "\r\n"], 3);
const spaced = (source) => fc.tuple(space, source, space).map((parts) => parts.join(""));
const scalar = fc.constantFrom(
  ..."12345678901234567890 1.0 -0 1E400 true null [] [{},[1]]".split(" "),
  ...String.raw`"1" "\u0031" "\/é😀" "}\",{" "\\" "\ud800"`.split(" "),
);
const member = (names, value) =>
  fc.tuple(spaced(fc.constantFrom(...names)), spaced(value)).map((parts) => parts.join(":"));
const objectOf = (members) =>
  fc.tuple(fc.array(members, { maxLength: 4 }), space).map(([list, inside]) => `{${list.join(",") || inside}}`);
const block = objectOf(member(['"MINE"', '"NO_PROXY"', '"SWITCH"', '"NO_\\u0050ROXY"', '"2"', '"env"'], scalar));
const document = objectOf(fc.oneof(
  member(['"env"', '"\\u0065nv"'], fc.oneof({ arbitrary: block, weight: 4 }, fc.constant("null"))),
  member(['"model"', '"10"', '"1"', '"__proto__"'], fc.oneof(scalar, block)),
));
const settings = fc.tuple(fc.constantFrom("", "\ufeff"), spaced(fc.oneof({ arbitrary: document, weight: 9 }, space)))
  .map((parts) => parts.join(""));

Deno.test("any settings take our variables, and come back byte for byte", () =>
  holds(
    fc.property(settings, (backup) => {
      const edited = addToEnvBlock(backup, OURS);
      deepEqual(readEnvBlock(edited, "f"), { ...readEnvBlock(backup, "f"), ...OURS });
      deepEqual({ ...JSON.parse(edited.trim()), env: 0 }, { ...JSON.parse(backup.trim() || "{}"), env: 0 });
      equal(removeFromEnvBlock(edited, { written: OURS, backup }), backup);
    }),
    2000,
  ));

Deno.test("adding new names to a block only inserts", () =>
  holds(fc.property(settings, (text) => {
    fc.pre(Object.keys(readEnvBlock(text, "f")).length > 0);
    const edited = addToEnvBlock(text, { NEW: "x" });
    const at = text.split("").findIndex((char, i) => char !== edited[i]);
    ok(edited.endsWith(text.slice(at)), edited);
  })));

Deno.test("what the user writes while ours are there stays as it was written", () =>
  holds(fc.property(settings, scalar, (backup, value) => {
    fc.pre(backup.includes('"'));
    const later = (text) => text.replace("{", () => `{"later" :${value},`);
    equal(removeFromEnvBlock(later(addToEnvBlock(backup, OURS)), { written: OURS, backup }), later(backup));
  })));

Deno.test("ours are laid out like the rest of the file", () => {
  equal(addToEnvBlock("", { A: "1", B: "2" }), '{\n  "env": {\n    "A": "1",\n    "B": "2"\n  }\n}\n');
  equal(
    addToEnvBlock('{\r\n\t"n": 1.0\r\n}', { A: "1" }),
    '{\r\n\t"n": 1.0,\r\n\t"env": {\r\n\t\t"A": "1"\r\n\t}\r\n}',
  );
  equal(addToEnvBlock('{"n":1}', { A: "1" }), '{"n":1,"env": {"A": "1"}}');
});

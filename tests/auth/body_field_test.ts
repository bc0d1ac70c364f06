import { deepEqual, equal, ok, throws } from "node:assert/strict";
import { findFormField, findJsonValue } from "../../lib/auth/body_field.ts";
import { fromLatin1, fromUtf8, toLatin1, utf8 } from "../../lib/base/bytes.ts";
import { Refusal } from "../../lib/policy/refusal.ts";
import { fc, holds, mutated, textOf } from "../support/properties.ts";

const bytesOf = (text) => toLatin1(utf8(text));
const parse = (json) => JSON.parse(fromUtf8(fromLatin1(json)));
const spliced = (text, span, value) => span ? text.slice(0, span[0]) + value + text.slice(span[1]) : text;
const inForm = (form, field = "token") => spliced(form, findFormField(form, field), "=KEY");
const inJson = (json, pointer = "/token") => spliced(json, findJsonValue(json, pointer), '"KEY"');

/** The result, or undefined for a refusal. */
function unlessRefused(attempt) {
  try {
    return attempt();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
  }
}

Deno.test("a form's field is found in any spelling, and nowhere else", () => {
  for (
    const [form, expected, field] of [
      ["a=1&token=d&b=%7e+", "a=1&token=KEY&b=%7e+"],
      ["%74oken=d", "%74oken=KEY"],
      ["token&a", "token=KEY&a"],
      ["token=d;text=x=y\n", "token=KEY\n"],
      ["a%5Bb%5D=d&a[c]=1", "a%5Bb%5D=KEY&a[c]=1", "a[b]"],
      ["cl%C3%A9+a=d", "cl%C3%A9+a=KEY", "clé a"],
      ["_charset_=UTF-8&token=d", "_charset_=UTF-8&token=KEY"],
      ...["text=token=d", "text=a;token=d", "text=%26token%3Dd", "tokens=d", "Token=d", "token;a=d", "&&=&"]
        .map((form) => [form, form]),
    ]
  ) equal(inForm(form, field), expected);
});

Deno.test("a form in which some server would see the field twice is refused", () => {
  for (
    const other of [
      "token",
      "%74oken",
      "TOKEN",
      "to%E2%84%AAen",
      "token[]",
      "[token]",
      "+token",
      "token%00x",
      "a=1;token",
    ]
  ) {
    throws(() => inForm(`token=d&${other}=e`), /field token more than once/, other);
    throws(() => inForm(`${other}=e&token=d`), /field token more than once/, other);
  }
  throws(() => inForm("api_key=d&api.key=e", "api_key"), /more than once/);
  throws(() => inForm("token=d&%u0074oken=e"), /well-formed/);
  throws(() => inForm("a=\0&token=d"), /well-formed/);
  throws(() => inForm("a=1\n&token=d"), /well-formed/);
  throws(() => inForm("token=d&_charset_=shift_jis"), /charset/);
});

Deno.test("a JSON pointer is followed through objects, arrays and escapes", () => {
  for (
    const [json, expected, pointer] of [
      [' { "n" : 1.0e999 , "token" :\t"d" } ', ' { "n" : 1.0e999 , "token" :\t"KEY" } '],
      ['{"\\u0074oken":null}', '{"\\u0074oken":"KEY"}'],
      ['{"a":"\\\\","x":1,"x":2,"token":{"b":["}"]}}', '{"a":"\\\\","x":1,"x":2,"token":"KEY"}'],
      ['{"a":[0,{"b/c~":"d"}]}', '{"a":[0,{"b/c~":"KEY"}]}', "/a/1/b~1c~0"],
      ...['{"a":{"token":"d"}}', '{"a":"\\",\\"token\\":\\"d"}', '["token"]', '"token"', "1", "{}", '{"Token":"d"}']
        .map((json) => [json, json]),
    ]
  ) equal(inJson(json, pointer), expected);
});

Deno.test("JSON that is malformed, or repeats a name on the way to the key, is refused", () => {
  for (const other of ["token", "\\u0074oken", "Token", "to\\u212aen", "token\\u0000x", "token\\ud800"]) {
    throws(() => inJson(`{"token":"d","${other}":"e"}`), /field \/token more than once/, other);
  }
  throws(() => inJson('{"a":{"token":"d"},"a":1}', "/a/token"), /more than once/);
  for (
    const json of [
      '{"token":"d"',
      '{"token":"d"}{}',
      '\xef\xbb\xbf{"token":"d"}',
      '{"a":"\xc0\xa2","token":"d"}',
      "{\0}\0",
      "{token:1}",
    ]
  ) {
    throws(() => inJson(json), /not well-formed JSON/, json);
  }
});

Deno.test("a body with too many names to compare is refused", () => {
  throws(() => inForm(`${"a&".repeat(10_000)}token=d`), /over 10000 fields/);
  throws(() => inJson(`{${'"a":1,'.repeat(10_000)}"token":"d"}`), /over 10000 fields/);
});

Deno.test("deep nesting does not overflow the stack", () => {
  const deep = "[".repeat(200_000) + "]".repeat(200_000);
  equal(inJson(`{"a":${deep},"token":1}`), `{"a":${deep},"token":"KEY"}`);
});

Deno.test("in any form that is accepted, URLSearchParams sees that one field change and no other", () => {
  let changed = 0;
  const pairs = fc.tuple(
    fc.constantFrom("token", "%74oken", "a", "b", "text", ""),
    textOf(["d", "=", ";", "%26", "+", "token"], 3),
  );
  const forms = fc.array(pairs, { maxLength: 4 }).map((list) => list.map((pair) => pair.join("=")).join("&"));
  holds(
    fc.property(mutated(forms, ["&", "=", ";", "%", "token"]), (form) => {
      const result = unlessRefused(() => inForm(form));
      if (result === undefined) return;
      const read = (text) => [...new URLSearchParams(`&${text.replace(/\r?\n$/, "")}`)];
      ok(read(form).filter(([name]) => name === "token").length <= 1);
      deepEqual(read(result), read(form).map(([name, value]) => [name, name === "token" ? "KEY" : value]));
      if (result !== form) changed++;
    }),
    2000,
  );
  ok(changed > 200);
});

Deno.test("in any JSON that is accepted, JSON.parse sees that one value change and no other", () => {
  let changed = 0;
  const values = fc.jsonValue({ maxDepth: 2, stringUnit: "grapheme" });
  const objects = (name, value) =>
    fc.record({ before: values, [name]: value, after: values }, { requiredKeys: [name] });
  const texts = fc.tuple(objects("a", objects("é", values)), fc.constantFrom(0, 1, "\t"))
    .map(([value, indent]) => bytesOf(JSON.stringify(value, null, indent)));
  holds(
    fc.property(mutated(texts, ['"', "\\", "{", "}", "[", "]", ",", ":", " "]), (json) => {
      const result = unlessRefused(() => inJson(json, "/a/é"));
      if (result === undefined) return;
      const expected = parse(json);
      if (expected?.a?.é !== undefined) [expected.a.é, changed] = ["KEY", changed + 1];
      deepEqual(parse(result), expected);
    }),
    1500,
  );
  ok(changed > 200);
});

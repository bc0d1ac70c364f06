import { deepEqual, equal, throws } from "node:assert/strict";
import { asObject, memberOf, parseJson } from "../../lib/operations/json.ts";
import { TooLarge, Unreadable } from "../../lib/operations/reading.ts";
import { fc, holds } from "../support/properties.ts";
import { jsonOf, unlessRefused } from "./support.ts";

Deno.test("JSON is refused exactly when an object in it repeats a key, however that is escaped", async () => {
  const key = fc.constantFrom("a", "\\u0061", "b", ":", '\\":', "b\\\\", "__proto__");
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.oneof(fc.string(), fc.constantFrom('":{', "\\")).map((text) => ({ text: JSON.stringify(text) })),
      fc.array(fc.tuple(key, tie("value")), { maxLength: 3 }).map((pairs) => ({
        text: `[${jsonOf(pairs.map(([key, { text }]) => [key, text]))}]`,
        repeats: new Set(pairs.map(([key]) => JSON.parse(`"${key}"`))).size < pairs.length ||
          pairs.some(([, { repeats }]) => repeats),
      })),
    ),
  }));
  await holds(
    fc.property(value, ({ text, repeats }) => {
      deepEqual(unlessRefused(() => parseJson(text)), repeats ? undefined : JSON.parse(text));
    }),
    1000,
  );
});

Deno.test("JSON that is very deep or has very many values is refused before it is parsed", () => {
  throws(() => parseJson("[".repeat(201) + "]".repeat(201)), TooLarge);
  throws(() => parseJson(`[${"0,".repeat(500_001)}0]`), TooLarge);
});

Deno.test("a member is refused if another key could be taken for it", () => {
  equal(memberOf({ params: 1, param: 2 }, "params"), 1);
  for (const key of ["Params", "paramſ", "params\0", "ｐarams", "__proto__"]) {
    throws(() => memberOf(JSON.parse(`{"params":1,${JSON.stringify(key)}:2}`), "params"), Unreadable, key);
  }
});

Deno.test("an escaped key is not mistaken for one that was parsed before it", () => {
  const read = (text) => asObject(parseJson(text), "it");
  const kept = JSON.parse(String.raw`{"query":1,"\\u007":2}`);
  throws(() => read(String.raw`{"query":1,"\u0071uery":2}`), Unreadable);
  throws(() => asObject(kept, "it"), Unreadable);
});

import { equal } from "node:assert/strict";
import { matchPath, readPath, readPattern } from "../../lib/policy/path_rule.ts";
import { fc, holds, textOf } from "../support/properties.ts";

Deno.test("the glob matcher agrees with a regular expression", async () => {
  await holds(
    fc.property(
      textOf(["a", "b", "/a", "*b", "**a", "/*/b"], 5),
      fc.constantFrom("", "*", "**"),
      textOf(["a", "b", "/a", "/b"]),
      (start, end, rest) => {
        const source = `/a${start}${end}`.replace(/\*\*|\*/g, (star) => star === "*" ? "[^/]*" : ".*");
        equal(
          matchPath([readPattern(`/a${start}${end}`)], readPath(`/a${rest}`)),
          new RegExp(`^${source}$`).test(`/a${rest}`),
        );
      },
    ),
    2000,
  );
});

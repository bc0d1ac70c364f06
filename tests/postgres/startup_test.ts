import { deepEqual, ok } from "node:assert/strict";
import { fromLatin1, int32, toLatin1 } from "../../lib/base/bytes.ts";
import { PostgresError } from "../../lib/postgres/errors.ts";
import { parseOpening, startupAs } from "../../lib/postgres/startup.ts";
import { fc, holds, mutated, textOf } from "../support/properties.ts";

const word = (value) => toLatin1(int32(value));
const packet = (code, body = "") => word(body.length + 8) + word(code) + body;
const [SSL, GSS] = [packet(80877103), packet(80877104)];

const parameters = fc.array(fc.tuple(textOf(["user", "a", "\xff"], 2, 1), textOf(["b", " ", "\xe9"], 3)), {
  maxLength: 4,
});
const startups = parameters.map((pairs) =>
  packet(3 << 16 | 2, pairs.map((pair) => `${pair.join("\0")}\0`).join("") + "\0")
);

Deno.test("a start-up packet keeps every parameter but the user", async () => {
  await holds(fc.property(startups, (input) => {
    const { opening } = parseOpening(fromLatin1(input));
    const others = opening.parameters.filter(([name]) => name !== "user");
    deepEqual(parseOpening(startupAs("app", opening)).opening, {
      ...opening,
      parameters: [["user", "app"], ...others],
    });
  }));
});

Deno.test("any opening is incomplete, refused or parsed, whatever follows it and however it is split", async () => {
  const outcome = (input) => {
    try {
      return parseOpening(fromLatin1(input));
    } catch (error) {
      ok(error instanceof PostgresError, error);
      return error.message;
    }
  };
  const openings = fc.oneof(startups, fc.constantFrom(SSL, GSS, packet(80877102, "12345678")));
  await holds(
    fc.property(mutated(openings, ["\0", "\x08", "\xff"]), fc.nat(60), (input, cut) => {
      const [early, whole] = [outcome(input.slice(0, cut)), outcome(input)];
      if (early !== undefined) deepEqual(early, whole);
      if (whole !== undefined) deepEqual(outcome(`${input}more`), whole);
    }),
    2000,
  );
});

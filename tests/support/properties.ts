import * as fc from "fast-check";

export { fc };

const FUZZ_SECONDS = Number(Deno.env.get("FUZZ_SECONDS") ?? 0);

/** Checks a property with a fixed seed. With FUZZ_SECONDS set, it goes on for that long with a random one. */
export function holds(property, numRuns = 300) {
  const fuzzing = { numRuns: 2 ** 31 - 1, plugins: [fc.interruptAfterTimeLimit(FUZZ_SECONDS * 1000)] };
  return fc.assert(property, FUZZ_SECONDS ? fuzzing : { seed: 20261220, numRuns });
}

/** Offsets at which to cut an input. */
export const cuts = fc.array(fc.nat(), { maxLength: 12 });

export function split(input, offsets) {
  const points = [0, ...offsets.map((offset) => offset % (input.length + 1)).sort((a, b) => a - b), input.length];
  return points.slice(1).map((end, i) => input.slice(points[i], end));
}

export const textOf = (pieces, maxLength = 8, minLength = 0) =>
  fc.array(fc.constantFrom(...pieces), { minLength, maxLength }).map((parts) => parts.join(""));

/** An input with up to three of its places overwritten, often with characters that matter to a parser. */
export function mutated(inputs, syntax) {
  const edit = fc.tuple(
    fc.nat(),
    fc.nat(2),
    fc.oneof(textOf(syntax, 2), fc.nat(255).map((n) => String.fromCharCode(n))),
  );
  return fc.tuple(inputs, fc.array(edit, { maxLength: 3 })).map(([input, edits]) =>
    edits.reduce((text, [at, drop, insert]) => {
      const start = at % (text.length + 1);
      return text.slice(0, start) + insert + text.slice(start + drop);
    }, input)
  );
}

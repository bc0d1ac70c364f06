import { pathOf, percentDecode, percentEncode } from "../../http/target.ts";

/** A query parameter, decoded to one character per byte. */
export type Parameter = readonly [name: string, value: string];

/** The parameters of a request target. Like Amazon's servers, it reads "+" as a space. */
export function parametersOf(target: string): Parameter[] {
  return parseParameters(target.slice(pathOf(target).length + 1));
}

/** The parameters of a query or a form. */
export function parseParameters(text: string, separator: string | RegExp = "&"): Parameter[] {
  if (text === "") return [];
  return text.split(separator).filter(Boolean).map((pair) => {
    const equals = pair.indexOf("=");
    return equals < 0 ? [decode(pair), ""] : [decode(pair.slice(0, equals)), decode(pair.slice(equals + 1))];
  });
}

/** A query in the one spelling and order that a signature covers. */
export function canonicalQuery(parameters: readonly Parameter[]): string {
  return parameters.map(([name, value]) => [percentEncode(name), percentEncode(value)] as const)
    .sort((a, b) => compare(a[0], b[0]) || compare(a[1], b[1]))
    .map(([name, value]) => `${name}=${value}`).join("&");
}

function decode(text: string): string {
  return percentDecode(text.replaceAll("+", " "));
}

function compare(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

import type { Parameter } from "../../http/form.ts";
import { percentEncode } from "../../http/target.ts";

/** A query in the one spelling and order that a signature covers. */
export function canonicalQuery(parameters: readonly Parameter[]): string {
  return parameters.map(([name, value]) => [percentEncode(name), percentEncode(value)] as const)
    .sort((a, b) => compare(a[0], b[0]) || compare(a[1], b[1]))
    .map(([name, value]) => `${name}=${value}`).join("&");
}

function compare(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

import type { RouteAuth } from "./types/route.ts";

/** The place in a request that a credential goes to. */
export interface AuthPosition {
  readonly part: "header" | "query" | "path" | "form" | "json";
  /** A header's name in lower case, a parameter, a path template, a form field or a JSON pointer. */
  readonly name: string;
}

export function positionOf(auth: RouteAuth): AuthPosition {
  switch (auth.type) {
    case "header":
      return { part: "header", name: auth.header_name.toLowerCase() };
    case "query":
      return { part: "query", name: auth.param };
    case "path":
      return { part: "path", name: auth.template };
    case "body":
      return { part: auth.field.startsWith("/") ? "json" : "form", name: auth.field };
    default:
      return { part: "header", name: "authorization" };
  }
}

/** Where the key stands in a request target that begins as a path template does, as start and end offsets. */
export function findInPath(template: string, target: string): [start: number, end: number] | undefined {
  const [before = "", after = ""] = template.split("{secret}");
  if (!target.startsWith(before)) return undefined;
  const path = target.split("?", 1)[0]!;
  const slash = path.indexOf("/", before.length);
  const end = (slash < 0 ? path.length : slash) - after.split("/", 1)[0]!.length;
  return end >= before.length && path.startsWith(after, end) ? [before.length, end] : undefined;
}

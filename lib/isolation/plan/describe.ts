import { isLoopbackHost } from "../../config/authority.ts";
import type { Config } from "../../config/types/config.ts";
import { type Access, isCopied, type Plan } from "./plan.ts";

const HEADINGS: Readonly<Record<Access, string>> = {
  write: "Writable",
  read: "Read-only",
  none: "Hidden, as is all that is not listed above",
};

/** A heading, and rows of a thing and its reason. */
export type Section = [string, string[][]];

/** `variables` are the names of those that the program gets. */
export function describePlan(plan: Plan, variables: readonly string[], { egress }: Config): Section[] {
  const { rules, ports, publish, nested } = plan;
  const copied = Deno.build.os === "linux" ? rules.filter(isCopied) : [];
  const files = Object.entries(HEADINGS).map(([access, heading]): Section => [
    heading,
    rules.filter((rule) => rule.access === access && rule.kind !== "absent" && !copied.includes(rule)).map((
      { path, reason },
    ) => [path, reason]),
  ]);
  const others = egress.unmatched === "allow" ? "any other public host" : egress.allow.join(", ");
  return [
    ...files.toSpliced(1, 0, [
      "A private copy, applied at exit if you agree",
      copied.map(({ path, reason }) => [path, reason]),
    ]),
    ["Reachable", [
      ...ports.map(({ port, name }) => [`127.0.0.1:${port}`, name]),
      [["routed hosts", others, ...egress.allow_private].filter(Boolean).join(", "), "through the proxy"],
    ]],
    ["Published", publish.map((port) => [`127.0.0.1:${port}`, "leads to that port inside"])],
    ["Variables", [[variables.toSorted().join(" ")]]],
    ["Sandboxes of its own", [[nested ? "allowed" : "refused"]]],
  ];
}

/** The ways in which the config itself lets the program out to this machine's other services. */
export function openings({ routes, egress }: Config): string[] {
  const isLocal = (entry: string): boolean => isLoopbackHost(entry.split("/")[0]!) || entry.endsWith("/0");
  return [
    ...routes.filter(({ match }) => match.port === undefined && isLoopbackHost(match.host)).map(({ name }) =>
      `route ${name} has no port, so the program can reach every service on this machine. Set its match.port.`
    ),
    ...egress.allow_private.filter(isLocal).map((entry) =>
      `egress.allow_private has ${entry}, so the program can reach every service on this machine.`
    ),
  ];
}

// A workspace's sandbox is the one that `run --isolate` would make, with the clone in place of the checkout.

import { CordonError } from "../../base/errors.ts";
import { isWithin, isWithinAny } from "../../base/links.ts";
import { realPath } from "../../base/paths.ts";
import type { Config } from "../../config/types/config.ts";
import { accessAt, outerFirst, type Plan, type Rule } from "../plan/plan.ts";
import type { Workspace } from "./workspace.ts";

/** Where the program finds a path of the checkout. Only Linux can show one folder at another's path. */
export function pathInside({ checkout, clone }: Workspace, path: string): string {
  const isMoved = Deno.build.os === "darwin" && isWithin(path, checkout.path);
  return isMoved ? clone + path.slice(checkout.path.length) : path;
}

/** No rule is left within the clone: it would be a mount on a path that the program may have made a link. */
export function planWorkspace(live: Plan, workspace: Workspace, { tls }: Config): Plan {
  const { checkout, clone, shown } = workspace;
  const closed = [checkout.path, checkout.repository];
  const isOutside = ({ path }: { path: string }): boolean => !isWithinAny(path, closed);
  const others = live.rules.filter(isOutside);
  const rules = new Map(others.map((rule) => [rule.path, rule]));
  const set = (rule: Omit<Rule, "kind">): void => void rules.set(rule.path, { kind: "folder", ...rule });

  for (const path of closed) {
    if (accessAt(others, path) === "write") {
      throw new CordonError(
        `isolate.write holds ${path}, which a workspace must not be able to change`,
        "Name a narrower folder there.",
      );
    }
    const isNested = path !== checkout.path && isWithin(path, checkout.path);
    if (!isNested && accessAt(others, path) === "read") set({ path, access: "none", reason: "the project" });
  }
  const top = pathInside(workspace, checkout.path);
  set({ path: top, source: clone, access: "write", reason: `workspace ${workspace.name}, a clone of the project` });
  set({ path: shown, access: "read", reason: "the project's branches" });
  // Variables name the CA's certificate by its path in the project. On Linux it is carried into the clone instead.
  const caPath = tls.ca_cert_path && realPath(tls.ca_cert_path);
  if (caPath && top !== checkout.path && isWithin(caPath, checkout.path)) {
    rules.set(caPath, { path: caPath, kind: "file", access: "read", reason: "made for clients" });
  }

  const write = live.places.write.filter(isOutside);
  return {
    ...live,
    rules: outerFirst([...rules.values()]),
    links: live.links.filter(isOutside),
    // Changes in `writable` are reported as ones that can act at once, which those in the clone cannot.
    places: { ...live.places, cwd: top, repository: undefined, write, writable: write.map(({ path }) => path) },
  };
}

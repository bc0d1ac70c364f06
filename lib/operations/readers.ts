import type { Protocol } from "../config/types/route.ts";
import type { Reader } from "./reading.ts";

const MODULES: Readonly<Record<Protocol, () => Promise<{ readonly reader: Reader }>>> = {
  http: () => import("./http.ts"),
  gitlab: () => import("./gitlab.ts"),
  git: () => import("./git.ts"),
  graphql: () => import("./graphql.ts"),
  mcp: () => import("./mcp.ts"),
  aws: () => import("./aws.ts"),
};

const loaded = new Map<Protocol, Reader>();

/** A protocol's reader, which is loaded when it is first needed. Only then is this a promise. */
export function readerFor(protocol: Protocol = "http"): Reader | Promise<Reader> {
  return loaded.get(protocol) ?? MODULES[protocol]().then(({ reader }) => {
    loaded.set(protocol, reader);
    return reader;
  });
}

import { CordonError } from "../base/errors.ts";
import type { RawTable } from "../config/schema.ts";
import { requireUnusedPort } from "../net/listen.ts";
import { rawEntries } from "./entries/entries.ts";
import { knownProjects } from "./registry.ts";

const FIRST_PORT = { proxy: 6790, listener: 15432 };

/** A port that nothing listens on, and that neither the config in `data` nor a stopped project will want. */
export async function freePort(use: keyof typeof FIRST_PORT, data: RawTable = {}): Promise<number> {
  const claimed = [data.listen, ...rawEntries(data, "listener").map(({ port }) => port)].map(Number);
  for (const { registration, config } of await knownProjects()) {
    claimed.push(registration.port, ...config?.listeners.map(({ port }) => port) ?? []);
  }
  const first = FIRST_PORT[use];
  for (let port = first; port < first + 1000; port++) {
    if (!claimed.includes(port) && await requireUnusedPort(port).then(() => true, () => false)) return port;
  }
  const fix = use === "proxy"
    ? "Write a config with a `listen` port of your choice."
    : "Name one with `cordon listener add --port PORT`.";
  throw new CordonError(`no port from ${first} on is free`, fix);
}

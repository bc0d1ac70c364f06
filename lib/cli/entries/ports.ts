import { CordonError, messageOf } from "../../base/errors.ts";
import { loadConfig } from "../../config/load.ts";
import type { ConfigProblem, RawTable } from "../../config/schema.ts";
import { registrations } from "../../project/registry.ts";
import { requireFreePort, requireUnusedPort } from "../../net/listen.ts";
import { entriesIn } from "./store.ts";

const FIRST_PORT = 15432;

/** What keeps a new listener off a port: its own config, or a program that listens there now. */
export function portProblems(port: number, data: RawTable): ConfigProblem[] {
  const problem = (message: string): ConfigProblem[] => [{ place: "port", message, fix: "Pick another." }];
  if (port < 1 || port > 65535) return [];
  if (port === Number(data.listen)) return problem(`port ${port} is the proxy's own`);
  const owner = entriesIn(data, "listener").find((listener) => Number(listener.port) === port);
  if (owner) return problem(`port ${port} belongs to listener ${owner.name}`);
  try {
    requireFreePort(port);
    return [];
  } catch (error) {
    return problem(messageOf(error));
  }
}

/** A port for a new listener, which no other project's listener will want either. */
export async function freePort(data: RawTable): Promise<number> {
  const others = await Promise.all(registrations().map(({ config }) => loadConfig(config).catch(() => undefined)));
  const claimed = others.flatMap((config) => config?.listeners.map(({ port }) => port) ?? []);
  for (let port = FIRST_PORT; port < FIRST_PORT + 1000; port++) {
    if (claimed.includes(port) || portProblems(port, data).length > 0) continue;
    if (await requireUnusedPort(port).then(() => true, () => false)) return port;
  }
  throw new CordonError(`no port from ${FIRST_PORT} on is free`, "Name one with `cordon listener add --port PORT`.");
}

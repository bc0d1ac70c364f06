import { CordonError, ignore } from "../../base/errors.ts";
import { loadUncheckedConfig } from "../../config/load.ts";
import type { Config } from "../../config/types/config.ts";
import { registrations } from "../../project/registry.ts";
import type { Facts, Port } from "../plan/plan.ts";

/** The ports that the command line adds to those under `[isolate]`. */
export interface PortRequest {
  readonly publish?: readonly number[];
  readonly connect?: readonly number[];
}

export type Ports = Pick<Facts, "ports" | "routedPorts" | "publish">;

/** Throws if a port would have two meanings, or would lead to another project's keys. */
export async function portsFor(config: Config, request: PortRequest): Promise<Ports> {
  const [publish, connect] = (["publish", "connect"] as const)
    .map((key) => [...new Set([...config.isolate?.[key] ?? [], ...request[key] ?? []])]) as [number[], number[]];
  const own = portsOf(config);
  const services = connect.map((port): Port => ({ port, role: "connect", name: "a service on this machine" }));
  refuseAny(connect, own, "It is reachable anyway, so leave it out of `connect`.");
  refuseAny(publish, [...own, ...services], "Publish another port.");
  if (connect.length > 0) refuseAny(connect, await othersPorts(), "Add a route or a listener to this config instead.");
  return { ports: [...own, ...services], publish, routedPorts: config.routes.flatMap(({ match }) => match.port ?? []) };
}

function portsOf({ listen, listeners }: Config): Port[] {
  return [
    { port: listen, role: "proxy", name: "the proxy" },
    ...listeners.map(({ port, name }): Port => ({ port, role: "listener", name: `listener ${name}` })),
  ];
}

/** Those of every config that has been set up or started, whether or not it is running now. */
async function othersPorts(): Promise<Port[]> {
  const lists = registrations().map(async ({ config: path, port }): Promise<Port[]> => {
    const config = await loadUncheckedConfig(path).catch(ignore);
    const ports = config ? [{ port, role: "proxy" as const, name: "the proxy" }, ...portsOf(config)] : [];
    return ports.map((other) => ({ ...other, name: `${other.name} of ${path}` }));
  });
  return (await Promise.all(lists)).flat();
}

function refuseAny(wanted: readonly number[], taken: readonly Port[], fix: string): void {
  const clash = taken.find(({ port }) => wanted.includes(port));
  if (clash) throw new CordonError(`port ${clash.port} is that of ${clash.name}`, fix);
}

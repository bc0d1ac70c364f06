import { Logger, type LogLevel } from "../../base/log.ts";
import { serveSharedProxy } from "../../daemon/shared_proxy.ts";
import type { Input } from "../command.ts";

export async function sharedProxy(input: Input): Promise<number> {
  return await serveSharedProxy(await input.instance(), new Logger((input.value("log-level") ?? "warn") as LogLevel));
}

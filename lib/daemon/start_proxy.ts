import { closeDebuggerOnSignal } from "../base/debugger_guard.ts";
import { requireDeno } from "../base/deno_version.ts";
import { raiseFileLimit } from "../base/file_limit.ts";
import { Logger } from "../base/log.ts";
import { absolute } from "../base/paths.ts";
import type { Config } from "../config/types/config.ts";
import { validateConfig } from "../config/validate.ts";
import { Daemon } from "./daemon.ts";

/** Settings for {@link startProxy}. */
export interface ProxyOptions {
  /** The least severe kind of line that is logged to stderr. The default is `"warn"`. */
  readonly logLevel?: "debug" | "info" | "warn" | "error";
}

/** A proxy that runs inside this process. */
export interface RunningProxy extends AsyncDisposable {
  /** What a client's `HTTPS_PROXY` should be. */
  readonly url: string;
  /** Closes the ports, waits briefly for requests that are under way, and flushes the audit file. */
  stop(): Promise<void>;
}

/**
 * Starts the proxy and its listeners, and resolves once they are ready. It rejects if the config is invalid, a secret
 * cannot be read or a port is taken. Such a proxy asks for no token, and the `cordon` command does not see it.
 */
export async function startProxy(config: Config, options: ProxyOptions = {}): Promise<RunningProxy> {
  requireDeno();
  // A program may have built the config by hand.
  const checked = validateConfig(config, absolute("the config"));
  raiseFileLimit();
  using starting = new DisposableStack();
  starting.use(closeDebuggerOnSignal());
  const daemon = await Daemon.start(checked, { log: new Logger(options.logLevel ?? "warn") });
  const guard = starting.move();
  const stop = (): Promise<void> => daemon.stop().finally(() => guard.dispose());
  return { url: `http://127.0.0.1:${checked.listen}`, stop, [Symbol.asyncDispose]: stop };
}

import { explain, ignore } from "../../base/errors.ts";
import { type LogFormat, Logger, type LogLevel } from "../../base/log.ts";
import type { Instance } from "../../config/instance.ts";
import { tlsAdvice } from "../../config/tls_advice.ts";
import type { Config } from "../../config/types/config.ts";
import { RunningInstance } from "../../daemon/running_instance.ts";
import { perRequestCost } from "../../secrets/cache/read_cost.ts";
import { describeSecret } from "../../secrets/sources/sources.ts";
import { askAndOpen } from "../approval.ts";
import type { Input } from "../command.ts";
import { paint, print, printTable, withSpinner } from "../output.ts";
import { describeRouteSecrets } from "../route_auth.ts";

export async function start(input: Input): Promise<number> {
  const instance = await input.instance();
  const format = (input.value("log-format") ?? "text") as LogFormat;
  const log = new Logger((input.value("log-level") ?? "info") as LogLevel, format);
  const project = await askAndOpen(instance);
  const { config } = project;

  const interrupt = new AbortController();
  const starting = RunningInstance.start(project, { log, signal: interrupt.signal });
  for (const signal of ["SIGINT", "SIGTERM"] as const) {
    Deno.addSignalListener(signal, () => {
      interrupt.abort();
      starting.then((running) => running.stop()).catch(ignore);
    });
  }
  // A failed reload has logged its own cause.
  Deno.addSignalListener("SIGHUP", () => starting.then((running) => running.reload()).catch(ignore));
  // One connection's fault must not end all the others.
  addEventListener("unhandledrejection", (event) => {
    event.preventDefault();
    log.error("unexpected failure", { cause: explain(event.reason) });
  });

  try {
    const running = await withSpinner("Checking secrets", starting);
    announce(config, format, log);
    warnOfGaps(instance, config, running.daemon.tokens.required, log);
    const cost = perRequestCost(config);
    if (cost) log.warn(`${cost.message}. ${cost.fix}`);
    await running.stopped();
  } catch (error) {
    if (!interrupt.signal.aborted) throw error;
  } finally {
    await log.flush();
  }
  return 0;
}

/** Shows which host gets which secret, so that a tampered config is plain to see. */
function announce({ listen, routes, listeners }: Config, format: LogFormat, log: Logger): void {
  const rows = [
    ...routes.flatMap((route) => {
      const { name, match: { host, port } } = route;
      return describeRouteSecrets(route).map((secret) => [name, port ? `${host}:${port}` : host, secret]);
    }),
    ...listeners.map((
      { name, port, upstream, auth },
    ) => [name, `${upstream} from :${port}`, describeSecret(auth.secret)]),
  ];
  if (format === "json") {
    for (const [name, host, secret] of rows) log.info("serving", { name, host, secret });
    return log.info("listening", { port: listen });
  }
  print(`${paint("green", "Cordon is listening")} on http://127.0.0.1:${listen}`);
  if (rows.length > 0) printTable(["NAME", "HOST", "SECRET"], rows);
}

function warnOfGaps(instance: Instance, { tls, routes, listeners }: Config, hasTokens: boolean, log: Logger): void {
  if (!tls.enabled) {
    log.warn(`TLS is not enabled, so HTTPS is only tunnelled and gets no credential. ${tlsAdvice(instance, tls)}`);
  }
  if (routes.length + listeners.length === 0) log.warn("there are no routes; add one with `cordon route add`");
  if (hasTokens) return;
  log.warn("there is no proxy token, so any local program can use the routes; run `cordon setup`");
  for (const { name, require_token } of listeners) {
    if (require_token) {
      log.warn("this listener needs a token, so only programs under `cordon run` can use it", { listener: name });
    }
  }
}

import { explain } from "../../base/errors.ts";
import { exists, FileChanges } from "../../base/files.ts";
import { Logger, type LogLevel } from "../../base/log.ts";
import { findProgram } from "../../base/subprocess.ts";
import { loadConfig } from "../../config/load.ts";
import { Lease } from "../../daemon/lease.ts";
import { clientEnvironment } from "../../integrations/client_environment.ts";
import { childEnvironment } from "../../secrets/child_environment.ts";
import type { Input } from "../command.ts";
import { defaultToken } from "../instance_tokens.ts";
import { complain, warn, withSpinner } from "../output.ts";

const PASSED_ON = ["SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2"] as const;
const FROM_KEYBOARD = ["SIGINT", "SIGQUIT"] as const;
// The exit codes that a shell gives.
const [NOT_EXECUTABLE, NOT_FOUND] = [126, 127];

export async function run(input: Input): Promise<number> {
  const [name = "", ...args] = input.args;
  const instance = await input.instance();
  const config = await loadConfig(instance.configPath);
  if (!findProgram(name)) {
    const present = name.includes("/") && exists(name);
    complain(`cannot run ${name}: it ${present ? "is not executable" : "was not found"}`, "Check its name, and PATH.");
    return present ? NOT_EXECUTABLE : NOT_FOUND;
  }
  if (!config.tls.enabled && config.routes.length > 0) warn("TLS is not enabled, so HTTPS gets no credential.");

  const log = new Logger((input.value("log-level") ?? "warn") as LogLevel);
  await using lease = new Lease(instance, config, log);
  const listen = await withSpinner("Checking secrets", lease.acquire());

  using changes = new FileChanges();
  const ours = await clientEnvironment(changes, {
    instance,
    config: { ...config, listen },
    token: defaultToken(instance),
  });
  changes.commit();
  const inherited = Object.entries(childEnvironment(config)).filter(([key]) => !key.startsWith("OP_"));

  const env = { ...Object.fromEntries(inherited), ...ours };
  let child: Deno.ChildProcess;
  try {
    child = new Deno.Command(name, {
      args,
      env,
      clearEnv: true,
      stdin: "inherit",
      stdout: "inherit",
      stderr: "inherit",
    }).spawn();
  } catch (error) {
    complain(`cannot run ${name}: ${explain(error)}`, "If it is a script, check its #! line.");
    return NOT_EXECUTABLE;
  }
  for (const signal of [...PASSED_ON, ...FROM_KEYBOARD]) {
    // A terminal has already sent these to the child, which shares our process group; twice would mean "force quit".
    const delivered = FROM_KEYBOARD.some((key) => key === signal) && hasTerminal();
    Deno.addSignalListener(signal, () => {
      try {
        if (!delivered) child.kill(signal);
      } catch (error) {
        log.debug("a signal was not passed on", { signal, cause: explain(error) });
      }
    });
  }
  return (await child.status).code;
}

function hasTerminal(): boolean {
  return [Deno.stdin, Deno.stdout, Deno.stderr].some((stream) => stream.isTerminal());
}

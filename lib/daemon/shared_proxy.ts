// A proxy in a process of its own, which an isolated run starts and later runs share. It ends with the last of them,
// so the end of the first cuts no connection of the others.

import { linesOf, utf8, writeAll } from "../base/bytes.ts";
import { CordonError, explain, ignore, messageOf } from "../base/errors.ts";
import type { Logger } from "../base/log.ts";
import { ownCommand } from "../base/own_command.ts";
import type { Instance } from "../config/instance.ts";
import { openProject, type Project } from "../project/project.ts";
import type { Failure } from "./control.ts";

/** It stays in the run's process group, since `op` asks for approval once for each terminal. These are not for it. */
const IGNORED = ["SIGINT", "SIGQUIT", "SIGHUP", "SIGTSTP", "SIGTERM", "SIGUSR2"] as const;

/** Throws what kept the proxy from starting. Disposing of the result ends the proxy, unless other runs use it. */
export async function startSharedProxy({ instance: { configPath } }: Project, log: Logger): Promise<AsyncDisposable> {
  const [program = "", ...args] = [...ownCommand(), "__proxy", "--config", configPath, "--log-level", log.level];
  const child = new Deno.Command(program, { args, stdin: "piped", stdout: "piped", stderr: "piped" }).spawn();
  const logged = (async () => {
    for await (const line of linesOf(child.stderr)) log.write(line);
  })();
  const answers = linesOf(child.stdout);
  const release = async (): Promise<void> => {
    await child.stdin.close().catch(ignore);
    // A second line says that it stays for other runs.
    if ((await answers.next()).done) await Promise.all([child.status, logged]);
    else child.unref();
  };
  const { value = '{"error": "the proxy ended as it started"}' } = await answers.next();
  const { error, fix } = JSON.parse(value) as Partial<Failure>;
  if (error === undefined) return { [Symbol.asyncDispose]: release };
  await release();
  throw new CordonError(error, fix);
}

/** The proxy's side. The run that started it holds its standard input open, and so cannot die unnoticed. */
export async function serveSharedProxy(instance: Instance, log: Logger): Promise<number> {
  for (const signal of IGNORED) Deno.addSignalListener(signal, ignore);
  addEventListener("unhandledrejection", (event) => {
    event.preventDefault();
    log.error("unexpected failure", { cause: explain(event.reason) });
  });
  const answer = (line: Partial<Failure>) => writeAll(Deno.stdout, utf8(`${JSON.stringify(line)}\n`)).catch(ignore);
  const released = new AbortController();
  const release = Deno.stdin.read(new Uint8Array(1)).catch(ignore).then(() => released.abort());
  try {
    const { RunningInstance } = await import("./running_instance.ts");
    const options = { log, transient: true, signal: released.signal };
    const running = await RunningInstance.start(await openProject(instance), options);
    await answer({});
    release.then(() => running.stopWhenUnused() ? undefined : answer({}));
    await running.stopped();
    return 0;
  } catch (error) {
    await answer({ error: messageOf(error), fix: error instanceof CordonError ? error.fix : undefined });
    return 1;
  } finally {
    await log.flush();
  }
}

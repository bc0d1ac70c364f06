// The first program in a sandbox. It proves that the sandbox holds, opens the ports, and then runs the user's program.
// It has no more rights than that program, and imports no package.

import { disableDebugger } from "../../base/debugger_guard.ts";
import { ignore, messageOf } from "../../base/errors.ts";
import { peekText } from "../../base/files.ts";
import { withOriginalFileLimit } from "../../base/file_limit.ts";
import { dirname } from "../../base/paths.ts";
import {
  controlSocket,
  messagesFrom,
  type Order,
  type Outcome,
  type Replacement,
  sender,
  SIGNALS,
  type Start,
} from "../messages.ts";
import { requireIsolation } from "./probe.ts";
import { fetchPublished, handOutListeners } from "./relay.ts";
import { serveTransparently } from "./transparent.ts";

// The exit codes that a shell gives.
const [NOT_EXECUTABLE, NOT_FOUND] = [126, 127];

/** Gives the program's exit code. */
export async function runInside(sockets: string): Promise<number> {
  // We were started with these ignored, which the program would inherit. With a handler, it gets the defaults.
  for (const signal of SIGNALS) Deno.addSignalListener(signal, ignore);
  const control = await Deno.connect({ transport: "unix", path: controlSocket(sockets) });
  const [report, messages] = [sender<Outcome>(control), messagesFrom<Start | Order>(control)];
  const start = (await messages.next()).value as Start | undefined;
  if (!start) return 1;
  try {
    await requireIsolation(start.probe);
    furnishHome(start);
    const [proxy] = start.listen;
    if (proxy) handOutListeners(sockets, start.listen);
    if (proxy && start.transparentPorts) serveTransparently(proxy, start.transparentPorts);
  } catch (error) {
    await report({ failure: messageOf(error) });
    return 1;
  }
  await report({});

  const { argv: [program = "", ...args], cwd, env } = start;
  const stdio = { stdin: "inherit", stdout: "inherit", stderr: "inherit" } as const;
  // The first one takes 16 ms to load, which can pass while the launcher hands the ports on.
  const command = new Deno.Command(program, { args, cwd, env, clearEnv: true, ...stdio });
  if ((await messages.next()).done) return 1;
  let child: Deno.ChildProcess;
  try {
    child = withOriginalFileLimit(() => command.spawn());
  } catch (error) {
    console.error(`error: cannot run ${program} in the sandbox: ${messageOf(error)}`);
    console.error("If it or its interpreter lies in a hidden folder, add that folder to `read` under [isolate].");
    return error instanceof Deno.errors.NotFound ? NOT_FOUND : NOT_EXECUTABLE;
  }
  obey(messages as AsyncIterable<Order>, child).catch(ignore);
  return (await child.status).code;
}

async function obey(orders: AsyncIterable<Order>, child: Deno.ChildProcess): Promise<void> {
  for await (const order of orders) {
    if ("signal" in order) child.kill(order.signal);
    else if ("replace" in order) await replace(order.replace).catch(ignore);
    else if ("dial" in order) fetchPublished(order.dial, order.callback).catch(ignore);
  }
  // The launcher is gone.
  child.kill("SIGKILL");
}

async function replace({ path, content, mode }: Replacement): Promise<void> {
  await Deno.remove(path).catch(ignore);
  if (content === undefined) return;
  await Deno.mkdir(dirname(path), { recursive: true });
  await Deno.writeFile(path, Uint8Array.fromBase64(content), { mode });
}

/** This is done from inside, so that a link that an earlier run left in the kept folder leads nowhere that matters. */
function furnishHome({ folders, links, files, seeds }: Start): void {
  const make = (path: string, create: () => void): void => {
    try {
      Deno.mkdirSync(dirname(path), { recursive: true });
      create();
    } catch { /* Something is there already. */ }
  };
  const write = (path: string, text: string): void =>
    Deno.writeTextFileSync(path, text, { mode: text.startsWith("#!") ? 0o700 : 0o600 });
  for (const path of folders) make(path, () => Deno.mkdirSync(path));
  for (const { path, target } of links) make(path, () => Deno.symlinkSync(target, path));
  for (const [path, text] of Object.entries(files)) make(path, () => write(path, text));
  for (const [path, text] of Object.entries(seeds)) {
    const [current, lastSeed] = [peekText(path), `${path}.seed`];
    if (current === text || (current !== "" && current !== peekText(lastSeed))) continue;
    for (const file of [path, lastSeed]) make(file, () => write(file, text));
  }
}

if (import.meta.main) {
  await disableDebugger("");
  Deno.exit(await runInside(Deno.args[0]!));
}

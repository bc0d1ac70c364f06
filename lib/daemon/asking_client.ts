// The commands' side of asking.

import { utf8 } from "../base/bytes.ts";
import { CordonError, ignore } from "../base/errors.ts";
import { within } from "../base/time.ts";
import type { Instance } from "../config/instance.ts";
import type { Answer, Question } from "../policy/asking/question.ts";
import { registrationOf, registryFolder } from "../project/registry.ts";
import { connectTo, sendQuery } from "./control.ts";
import type { WatchUpdate } from "./watch_feed.ts";

const POLL_MS = 1000;

/** Undefined if the instance is not running. */
export function pendingQuestions(instance: Instance): Promise<Question[] | undefined> {
  return sendQuery(registrationOf(instance), "pending");
}

/** Gives the question as it stood when the answer came. Throws if it is no longer pending. */
export async function answerQuestion(instance: Instance, id: string, answer: Answer): Promise<Question> {
  const question = await sendQuery<Question>(registrationOf(instance), "answer", answer, id);
  if (!question) throw new CordonError("Cordon has stopped, and has forgotten its questions");
  return question;
}

/**
 * The hosts that egress has refused since a time by `Date.now`. With a token, those refused to other tokens are left
 * out. It never throws.
 */
export async function refusedHosts(instance: Instance, run: { since: number; token?: string }): Promise<string[]> {
  const words = [String(run.since), ...run.token ? [run.token] : []];
  return await sendQuery<string[]>(registrationOf(instance), "refused", ...words).catch(ignore) ?? [];
}

/** Watches an instance whenever it runs. Meanwhile its requests wait for answers. */
export class Watch implements Disposable {
  readonly #instance: Instance;
  #conn: Deno.Conn | undefined;
  #disposed = false;

  constructor(instance: Instance) {
    this.#instance = instance;
  }

  /** Gives undefined whenever the proxy is found not to be running. After that, the next update has the questions. */
  async *updates(): AsyncGenerator<WatchUpdate | undefined> {
    // A proxy that `cordon run` starts must be found before its program sends a request, so a poll is not enough.
    let started = Promise.withResolvers<void>();
    using _changes = onRegistryChange(() => started.resolve());
    for (let down = false; !this.#disposed; await within(POLL_MS, started.promise, ignore)) {
      started = Promise.withResolvers();
      using conn = await connectTo(registrationOf(this.#instance));
      await conn?.write(utf8("watch")).catch(ignore);
      for await (const update of conn ? updatesOn(conn) : []) {
        [this.#conn, down] = [conn, false];
        yield update;
      }
      this.#conn = undefined;
      if (!down) yield undefined;
      down = true;
    }
  }

  /** Keeps a flood from pushing out the question that is on the screen. */
  keep(id: string | undefined): void {
    this.#conn?.write(utf8(`${id ?? ""}\n`)).catch(ignore);
  }

  [Symbol.dispose](): void {
    this.#disposed = true;
    this.#conn?.[Symbol.dispose]();
  }
}

async function* updatesOn(conn: Deno.Conn): AsyncGenerator<WatchUpdate> {
  const decoder = new TextDecoder();
  const buffer = new Uint8Array(1 << 16);
  let rest = "";
  for (let size; (size = await conn.read(buffer).catch(ignore));) {
    const lines = decoder.decode(buffer.subarray(0, size), { stream: true }).split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop()!;
    for (const line of lines) yield JSON.parse(line);
  }
  if (rest.startsWith('{"error"')) throw new CordonError("the running Cordon is too old to be watched", "Restart it.");
}

/** Undefined where the folder cannot be watched, which leaves the poll. */
function onRegistryChange(changed: () => void): Disposable | undefined {
  try {
    Deno.mkdirSync(registryFolder(), { recursive: true, mode: 0o700 });
    const events = Deno.watchFs(registryFolder(), { recursive: false });
    (async () => {
      for await (const { kind } of events) if (kind !== "access") changed();
    })().catch(ignore);
    return events;
  } catch {
    return undefined;
  }
}

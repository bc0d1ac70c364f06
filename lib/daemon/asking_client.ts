// The commands' side of asking.

import { utf8 } from "../base/bytes.ts";
import { CordonError, ignore } from "../base/errors.ts";
import type { Instance } from "../config/instance.ts";
import type { Answer, Question } from "../policy/asking/question.ts";
import { registrationOf } from "../project/registry.ts";
import { connectTo, sendQuery } from "./control.ts";
import type { WatchUpdate } from "./watch_feed.ts";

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

/** A connection that makes the proxy hold requests for an answer, for as long as it is open. */
export class WatchConnection implements Disposable {
  readonly #conn: Deno.Conn;

  private constructor(conn: Deno.Conn) {
    this.#conn = conn;
  }

  /** Undefined if the instance is not running. */
  static async open(instance: Instance): Promise<WatchConnection | undefined> {
    const conn = await connectTo(registrationOf(instance));
    await conn?.write(utf8("watch")).catch(ignore);
    return conn && new WatchConnection(conn);
  }

  /** Ends when the proxy stops. The first update has the questions. */
  async *updates(): AsyncGenerator<WatchUpdate> {
    const decoder = new TextDecoder();
    const buffer = new Uint8Array(1 << 16);
    let rest = "";
    for (let size; (size = await this.#conn.read(buffer).catch(ignore));) {
      const lines = decoder.decode(buffer.subarray(0, size), { stream: true }).split("\n");
      lines[0] = rest + lines[0];
      rest = lines.pop()!;
      for (const line of lines) yield JSON.parse(line);
    }
    if (rest.startsWith('{"error"')) {
      throw new CordonError("the running Cordon is too old to be watched", "Restart it, and try again.");
    }
  }

  /** Keeps a flood from pushing out the question that is on the screen. */
  keep(id: string | undefined): void {
    this.#conn.write(utf8(`${id ?? ""}\n`)).catch(ignore);
  }

  [Symbol.dispose](): void {
    this.#conn[Symbol.dispose]();
  }
}

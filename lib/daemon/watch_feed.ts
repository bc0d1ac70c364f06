// The proxy's side of `cordon watch`. It sends an update as a line of JSON, and hears the ID of the question on the
// screen as a line of text.

import { fromUtf8, utf8, writeAll } from "../base/bytes.ts";
import { ignore } from "../base/errors.ts";
import { sleep } from "../base/time.ts";
import type { Question } from "../policy/asking/question.ts";
import type { Watcher } from "../policy/asking/questions.ts";
import { shownText } from "../policy/asking/subject.ts";
import type { TrafficEvent } from "../audit/traffic.ts";
import type { Daemon } from "./daemon.ts";

const PAUSE_MS = 80;
const MAX_ROWS = 100;
const MAX_TEXT = 600;

/** Requests that look the same. */
export interface TrafficRow {
  readonly refused: boolean;
  readonly status: string;
  readonly route: string;
  readonly text: string;
  readonly count: number;
}

export interface WatchUpdate {
  /** All that is pending, if any of it has changed. */
  readonly questions?: readonly Question[];
  readonly traffic: readonly TrafficRow[];
  /** How many more requests there were than an update has room for. */
  readonly skipped: number;
}

/** Serves one watcher until it leaves. One update is under way at a time, so a watcher that stalls costs no memory. */
export async function serveWatcher(conn: Deno.Conn, daemon: Daemon): Promise<void> {
  const rows = new Map<string, { readonly event: TrafficEvent; count: number }>();
  let [skipped, questionsChanged, gone] = [0, true, false];
  let due = Promise.withResolvers<void>();

  const watcher: Watcher = {
    changed: () => {
      questionsChanged = true;
      due.resolve();
    },
  };
  const hear = (event: TrafficEvent): void => {
    const key = JSON.stringify(event);
    const row = rows.get(key);
    if (row) row.count++;
    else if (rows.size < MAX_ROWS) rows.set(key, { event, count: 1 });
    else skipped++;
    due.resolve();
  };
  const send = async (): Promise<void> => {
    while (!gone) {
      const update: WatchUpdate = {
        questions: questionsChanged ? daemon.questions.list() : undefined,
        traffic: [...rows.values()].map(({ event, count }) => ({ ...rowOf(event), count })),
        skipped,
      };
      rows.clear();
      [skipped, questionsChanged, due] = [0, false, Promise.withResolvers()];
      await writeAll(conn, utf8(`${JSON.stringify(update)}\n`));
      await sleep(PAUSE_MS);
      await due.promise;
    }
  };

  using _watching = daemon.questions.watch(watcher);
  daemon.traffic.add(hear);
  send().catch(ignore);
  const buffer = new Uint8Array(256);
  for (let size; (size = await conn.read(buffer).catch(ignore));) {
    watcher.showing = fromUtf8(buffer.subarray(0, size)).split("\n").at(-2);
  }
  daemon.traffic.delete(hear);
  gone = true;
  due.resolve();
}

function rowOf(event: TrafficEvent): Omit<TrafficRow, "count"> {
  const { decision, status = "-", route = "-", method = "TCP", host = "-", port = 443, path = "", operations = [] } =
    event;
  const refused = decision === "deny";
  // An operation of the http protocol only repeats the method and the path.
  const named = operations.filter((name) => !path || !name.endsWith(path)).join(", ");
  const why = refused ? event.reason : event.error;
  const parts = [`${method} ${host}${port === 443 ? "" : `:${port}`}${path}`, named, why && `(${why})`];
  return { refused, status: String(status), route, text: shownText(parts.filter(Boolean).join("  "), MAX_TEXT) };
}

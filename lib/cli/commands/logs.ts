import { AuditReader } from "../../audit/audit_reader.ts";
import type { AuditRecord } from "../../audit/record.ts";
import { CordonError } from "../../base/errors.ts";
import { printable, printableJson } from "../../base/log.ts";
import { sleep } from "../../base/time.ts";
import { askAndOpenApproved } from "../approval.ts";
import type { Input } from "../command.ts";
import { note, paint, print, warn } from "../output.ts";

const POLL_MS = 200;
const MAX_OPERATIONS = 5;
// Fixed, since rows are printed as they come.
const WIDTHS = [19, 8, 6, 14, 11, 7, 9, 8];
const HEADINGS = ["TIME", "DECISION", "STATUS", "ROUTE", "TOKEN", "METHOD", "BYTES", "TOOK", "TARGET"];

export async function logs(input: Input): Promise<void> {
  const tail = input.number("tail");
  const { audit } = (await askAndOpenApproved(await input.instance())).config;
  if (!audit) {
    throw new CordonError("this config has no audit file", 'Add [audit] with path = "audit.jsonl", and reload.');
  }
  const route = input.value("route");
  const wanted = (record: AuditRecord): boolean =>
    (!input.has("denied") || isDenial(record)) && (route === undefined || record.route === route);

  let shown = 0;
  const show = (record: AuditRecord): boolean => {
    if (input.has("json")) return print(printableJson(record));
    if (shown++ === 0) print(paint("bold", aligned(HEADINGS)));
    return print(isDenial(record) ? paint("red", row(record)) : row(record));
  };

  using reader = new AuditReader(audit.path);
  const past = reader.read().filter(wanted);
  for (const record of tail === undefined ? past : last(past, Math.floor(tail))) if (!show(record)) return;
  if (reader.damaged > 0) warn(`lines that are not records were passed over: ${reader.damaged}`);
  if (shown === 0 && !input.has("json") && !input.has("follow")) note("There are no such records.");
  while (input.has("follow")) {
    await sleep(POLL_MS);
    for (const record of reader.read().filter(wanted)) if (!show(record)) return;
  }
}

function isDenial({ decision, challenge }: AuditRecord): boolean {
  return decision === "deny" && !challenge;
}

function last<T>(items: Iterable<T>, count: number): T[] {
  const kept: T[] = [];
  for (const item of items) if (kept.push(item) > 2 * count) kept.splice(0, kept.length - count);
  return kept.slice(Math.max(0, kept.length - count));
}

function aligned(cells: readonly unknown[]): string {
  return cells.map((cell, i) => printable(String(cell ?? "-")).padEnd(WIDTHS[i] ?? 0)).join("  ");
}

/** The first few, less one that only repeats the method and the path. */
function operationsIn({ method, path, operations = [], more_operations = 0 }: AuditRecord): string {
  const names = operations.filter((name) => name !== `${method} ${path}`);
  const more = Math.max(0, names.length - MAX_OPERATIONS) + more_operations;
  return names.length === 0 ? "" : `[${names.slice(0, MAX_OPERATIONS).join(", ")}${more ? ` and ${more} more` : ""}]`;
}

function row(record: AuditRecord): string {
  const { time, decision, status, route, token, kind, method, host = "-", port, path = "", reason, error } = record;
  const date = new Date(time);
  const local = new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 19).replace(
    "T",
    " ",
  );
  const why = decision === "deny" ? reason : error;
  const place = `${host}${port === undefined || port === 443 ? "" : `:${port}`}${path}`;
  const target = [place, operationsIn(record), why && `(${why})`].filter(Boolean).join("  ");
  const took = `${Math.round(record.duration_ms)} ms`;
  return aligned([
    local,
    decision,
    status,
    route,
    token,
    kind === "database" ? "SQL" : method,
    record.bytes_in + record.bytes_out,
    took,
    target,
  ]);
}

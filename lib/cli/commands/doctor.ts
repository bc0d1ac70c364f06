import { printable } from "../../base/log.ts";
import { askIfChanged } from "../approval.ts";
import type { Input } from "../command.ts";
import { examine } from "../../doctor/doctor.ts";
import { paint, print, printJson, withSpinner } from "../output.ts";

const MARKS = { ok: ["green", "✓"], warn: ["yellow", "!"], fail: ["red", "✗"] } as const;

export async function doctor(input: Input): Promise<number> {
  const instance = await input.instance();
  await askIfChanged(instance);
  const findings = await withSpinner("Checking", examine(instance));
  const count = (status: string): number => findings.filter((finding) => finding.status === status).length;
  const ok = count("fail") === 0;
  if (input.has("json")) {
    printJson({ ok, findings });
  } else {
    const width = Math.max(12, ...findings.map(({ check }) => check.length + 1));
    for (const { check, status, message, fix } of findings) {
      const [style, mark] = MARKS[status];
      print(`${paint(style, mark)} ${check.padEnd(width)}${printable(message)}`);
      for (const line of fix?.split("\n") ?? []) print(`${" ".repeat(width + 2)}${paint("dim", printable(line))}`);
    }
    print(`\nFailures: ${count("fail")}. Warnings: ${count("warn")}.`);
  }
  return ok ? 0 : 1;
}

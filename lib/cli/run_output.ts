// What Cordon says while a program runs. On a terminal that would overwrite a full-screen program, so it waits.

import { Logger, type LogLevel } from "../base/log.ts";
import { commandFor } from "../config/command_line.ts";
import type { Instance } from "../config/instance.ts";
import { refusedHosts } from "../daemon/asking_client.ts";
import type { Input } from "./command.ts";
import { warn } from "./output.ts";

const [MAX_HOSTS, MAX_LINES, MAX_HELD] = [10, 5, 1000];

export class RunOutput {
  readonly log: Logger;
  readonly #instance: Instance;
  readonly #waits: boolean;
  /** Log lines are counted by what they say after their time. */
  #held: { readonly warnings: string[]; readonly lines: Map<string, number> } | undefined;

  constructor(input: Input, instance: Instance) {
    const level = input.value("log-level") as LogLevel | undefined;
    this.#instance = instance;
    this.#waits = level === undefined && Deno.stderr.isTerminal();
    this.log = new Logger(level ?? "warn", "text", (line) => this.#holdLine(line));
  }

  warn(text: string): void {
    if (this.#held) this.#held.warnings.push(text);
    else warn(text);
  }

  /** Runs the program, and then gives the summary. `token` is the one that the program's clients send. */
  async during<T>(program: () => Promise<T>, token: string | undefined): Promise<T> {
    const [since, held] = [Date.now(), { warnings: [], lines: new Map<string, number>() }];
    await this.log.flush();
    if (this.#waits) this.#held = held;
    try {
      return await program();
    } finally {
      const hosts = await refusedHosts(this.#instance, { since, token });
      this.#held = undefined;
      held.warnings.forEach(warn);
      const others = [...held.lines].filter(([line]) => !hosts.some((host) => line.includes(` host=${host} `)));
      warnOf("the proxy logged:", others.map(([line, n]) => n > 1 ? `${line} (${n} times)` : line), MAX_LINES);
      const commands = hosts.map((host) => commandFor(this.#instance, "allow", host));
      warnOf("these hosts were refused. To allow one:", commands, MAX_HOSTS);
    }
  }

  #holdLine(line: string): boolean {
    const [lines, said] = [this.#held?.lines, line.replace(/^\S+ \w+ +/, "")];
    if (lines && (lines.has(said) || lines.size < MAX_HELD)) lines.set(said, (lines.get(said) ?? 0) + 1);
    return lines !== undefined;
  }
}

function warnOf(heading: string, items: readonly string[], most: number): void {
  const more = items.length > most ? [`and ${items.length - most} more; see \`cordon logs --denied\``] : [];
  if (items.length > 0) warn([heading, ...items.slice(0, most), ...more].join("\n  "));
}

import { CordonError, messageOf } from "../base/errors.ts";
import { commandFor } from "../config/command_line.ts";
import type { Instance } from "../config/instance.ts";
import { ConfigError } from "../config/schema.ts";
import type { Project } from "../project/project.ts";

export interface Verdict {
  readonly status: "ok" | "warn" | "fail";
  readonly message: string;
  readonly fix?: string;
}

/** Looks at one area. It may also throw, which is a failure. */
export type Check = (project: Project) => AsyncIterable<Verdict> | Iterable<Verdict>;

export const ok = (message: string): Verdict => ({ status: "ok", message });
export const warn = (message: string, fix: string): Verdict => ({ status: "warn", message, fix });
export const fail = (message: string, fix: string): Verdict => ({ status: "fail", message, fix });

/** The fix of running a cordon command. */
export function runFix(instance: Instance, command: string, ...args: string[]): string {
  return `Run \`${commandFor(instance, command, ...args)}\`.`;
}

/** What a thrown error amounts to. */
export function failures(error: unknown): Verdict[] {
  if (error instanceof ConfigError) {
    return error.problems.map(({ place, message, fix }) => fail(`${place}: ${message}`, fix));
  }
  return [{ status: "fail", message: messageOf(error), fix: error instanceof CordonError ? error.fix : undefined }];
}

/** Whether other users have any access to a file. */
export function isShared(path: string): boolean {
  return (Deno.statSync(path).mode! & 0o077) !== 0;
}

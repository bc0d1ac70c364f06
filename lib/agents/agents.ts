import type { Agent, SetupAgent, Subscription } from "./agent.ts";
import { claudeCode } from "./claude_code.ts";
import { codex } from "./codex/codex.ts";
import { gemini } from "./gemini.ts";
import type { SETUP_NAMES } from "./names.ts";
import { opencode } from "./opencode.ts";

/** The agents that `cordon setup` knows. Each has a token of the same name. */
export const SETUP_AGENTS: Readonly<Record<string, SetupAgent>> = {
  codex,
  "claude-code": claudeCode,
} satisfies Record<typeof SETUP_NAMES[number], SetupAgent>;

export const AGENTS: readonly Agent[] = [...Object.values(SETUP_AGENTS), gemini, opencode];

/** What dummy keys in these variables would do to the logins of any agent. */
export function placeholderCautions(names: readonly string[]): string[] {
  return AGENTS.flatMap((agent) => agent.placeholderCautions?.(names) ?? []);
}

/** Every kind of login that Cordon can hold. */
export function subscriptions(): Promise<Subscription[]> {
  return Promise.all(Object.values(SETUP_AGENTS).flatMap(({ subscription }) => subscription?.load() ?? []));
}

import { basename } from "../base/paths.ts";
import type { Instance } from "../config/instance.ts";
import type { Agent, SetupAgent, Subscription } from "./agent.ts";
import { claudeCode } from "./claude_code.ts";
import { codex } from "./codex/codex.ts";
import { copilot } from "./copilot.ts";
import { gemini } from "./gemini.ts";
import { hermes } from "./hermes.ts";
import type { SETUP_NAMES } from "./names.ts";
import { openclaw } from "./openclaw.ts";
import { opencode } from "./opencode.ts";

/** The agents that `cordon setup` knows. Each has a token of the same name. */
export const SETUP_AGENTS: Readonly<Record<string, SetupAgent>> = {
  codex,
  "claude-code": claudeCode,
  openclaw,
  hermes,
} satisfies Record<typeof SETUP_NAMES[number], SetupAgent>;

export const AGENTS: readonly Agent[] = [...Object.values(SETUP_AGENTS), gemini, opencode, copilot];

/** The agent that a program is, going by its name. */
export function agentFor(program: string | undefined): Agent | undefined {
  return AGENTS.find(({ command }) => command === basename(program ?? ""));
}

/** The agents that can be set up in an instance's scope, with their names. */
export function setupAgentsFor({ scope }: Instance): [string, SetupAgent][] {
  return Object.entries(SETUP_AGENTS).filter(([, { userScopeOnly }]) => scope === "user" || !userScopeOnly);
}

/** What dummy keys in these variables would do to the logins of any agent. */
export function placeholderCautions(names: readonly string[]): string[] {
  return AGENTS.flatMap((agent) => agent.placeholderCautions?.(names) ?? []);
}

/** Every kind of login that Cordon can hold. */
export function subscriptions(): Promise<Subscription[]> {
  return Promise.all(Object.values(SETUP_AGENTS).flatMap(({ subscription }) => subscription?.load() ?? []));
}

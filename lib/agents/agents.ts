import { claudeCode } from "./claude_code.ts";
import { codex } from "./codex/codex.ts";
import type { Agent } from "./agent.ts";

/** The agents that `cordon setup` knows. Each has a token of the same name. */
export const AGENTS: Readonly<Record<string, Agent>> = { codex, "claude-code": claudeCode };

import { claudeCode } from "./claude_code.ts";
import { codex } from "./codex.ts";
import type { Integration } from "./integration.ts";

/** The agents that `cordon setup` knows. Each has a token of the same name. */
export const INTEGRATIONS: Readonly<Record<string, Integration>> = { codex, "claude-code": claudeCode };

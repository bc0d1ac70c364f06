/** The agents that `cordon setup` knows. Help needs only these names, and so loads no declaration. */
export const SETUP_NAMES = ["codex", "claude-code", "openclaw", "hermes"] as const;

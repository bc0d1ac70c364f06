import { absolute, dirname } from "../base/paths.ts";
import { homeFolder } from "../config/instance.ts";
import { addToEnvBlock, readEnvBlock, removeFromEnvBlock } from "./settings/env_block.ts";
import type { Agent } from "./agent.ts";

/** A warning if these variables would switch Claude Code from a subscription to an API key. */
export function subscriptionCautions(names: readonly string[]): string[] {
  return names.filter((name) => name === "ANTHROPIC_API_KEY" || name === "ANTHROPIC_AUTH_TOKEN")
    .map((name) => `With ${name} set, Claude Code bills the API key in place of any subscription login.`);
}

/** Anthropic's Claude Code, through the `env` block of its settings. */
export const claudeCode: Agent = {
  title: "Claude Code",
  preset: "anthropic",
  empty: "{}\n",

  file({ scope, configPath }) {
    if (scope === "project") return `${dirname(configPath)}/.claude/settings.local.json`;
    return `${absolute(Deno.env.get("CLAUDE_CONFIG_DIR") || `${homeFolder()}/.claude`)}/settings.json`;
  },

  read: readEnvBlock,
  add: addToEnvBlock,
  remove: removeFromEnvBlock,

  cautions: (_, placeholders) => subscriptionCautions(placeholders),

  launch: () => "claude",
};

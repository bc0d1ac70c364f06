import { absolute, dirname } from "../base/paths.ts";
import type { Environment } from "../base/subprocess.ts";
import { homeFolder } from "../config/instance.ts";
import { isTable, type RawTable } from "../config/schema.ts";
import { type Integration, unparsable } from "./integration.ts";

type Settings = RawTable & { env?: Environment };

/** A warning if these variables would switch Claude Code from a subscription to an API key. */
export function subscriptionCautions(names: readonly string[]): string[] {
  return names.filter((name) => name === "ANTHROPIC_API_KEY" || name === "ANTHROPIC_AUTH_TOKEN")
    .map((name) => `With ${name} set, Claude Code bills the API key in place of any subscription login.`);
}

function parse(text: string): Settings {
  return JSON.parse(text.replace(/^\ufeff/, "").trim() || "{}") as Settings;
}

/** Writes settings in the indentation and line ends of the text that they came from. */
function format(settings: Settings, original: string): string {
  const text = JSON.stringify(settings, null, /^[ \t]+(?=")/m.exec(original)?.[0] ?? 2) + "\n";
  return original.includes("\r\n") ? text.replaceAll("\n", "\r\n") : text;
}

/** Anthropic's Claude Code, through the `env` block of its settings. */
export const claudeCode: Integration = {
  title: "Claude Code",
  preset: "anthropic",
  empty: "{}\n",

  file({ scope, configPath }) {
    if (scope === "project") return `${dirname(configPath)}/.claude/settings.local.json`;
    return `${absolute(Deno.env.get("CLAUDE_CONFIG_DIR") || `${homeFolder()}/.claude`)}/settings.json`;
  },

  read(text, file) {
    let settings: unknown;
    try {
      settings = parse(text);
    } catch {
      throw unparsable(file, "it is not valid JSON");
    }
    if (!isTable(settings) || !isTable(settings.env ?? {})) {
      throw unparsable(file, 'it is not an object with an "env" object');
    }
    return { ...(settings as Settings).env };
  },

  add(text, variables) {
    const settings = parse(text);
    return format({ ...settings, env: { ...settings.env, ...variables } }, text);
  },

  remove(text, edit) {
    if (!edit) return text;
    const settings = parse(text);
    const kept = Object.entries(settings.env ?? {}).flatMap(([name, value]) => {
      if (value !== edit.written[name]) return [[name, value]];
      return name in edit.displaced ? [[name, edit.displaced[name]]] : [];
    });
    if (kept.length > 0) settings.env = Object.fromEntries(kept);
    else delete settings.env;
    return Object.keys(settings).length > 0 ? format(settings, text) : "";
  },

  cautions: (_, placeholders) => subscriptionCautions(placeholders),

  launch: () => "claude",
};

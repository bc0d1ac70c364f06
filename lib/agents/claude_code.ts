import { readText } from "../base/files.ts";
import { absolute, basename, dirname, realPath } from "../base/paths.ts";
import { type Instance, projectFolder } from "../config/instance.ts";
import { PLACEHOLDER } from "../config/placeholder.ts";
import { isTable } from "../config/schema.ts";
import { peekJson } from "../config/json.ts";
import { repositoryRoot } from "../project/git_ignore.ts";
import type { AgentFolder, Caution, SetupAgent } from "./agent.ts";
import { otherFolder, usersFolder } from "./folders.ts";
import { addToEnvBlock, readEnvBlock, removeFromEnvBlock } from "./settings/env_block.ts";
import type { Installed } from "./settings/installed.ts";

const FOLDER: AgentFolder = {
  path: ".claude",
  variable: "CLAUDE_CONFIG_DIR",
  logins: [".credentials.json"],
  settings: ["settings.json", "CLAUDE.md", "agents", "commands", "rules", "skills"],
  skills: "skills",
};

/** Anthropic's Claude Code, through the `env` block of its settings. */
export const claudeCode: SetupAgent = {
  title: "Claude Code",
  command: "claude",
  preset: "anthropic",
  folders: [FOLDER],
  projectFiles: [".claude", ".mcp.json"],
  workFolders: [".claude/worktrees"],
  temporaryVariable: "CLAUDE_CODE_TMPDIR",

  file: (instance) =>
    instance.scope === "project"
      ? `${projectFolder(instance)}/.claude/settings.local.json`
      : `${usersFolder(FOLDER)}/settings.json`,
  empty: "{}\n",
  read: readEnvBlock,
  add: addToEnvBlock,
  remove: removeFromEnvBlock,
  overrides,
  adaptSettings: (name, text, { variables }) => name === "settings.json" ? forSandbox(text, variables) : text,

  placeholderCautions: (names) =>
    names.filter((name) => name === "ANTHROPIC_API_KEY" || name === "ANTHROPIC_AUTH_TOKEN")
      .map((name) => `With ${name} set, Claude Code bills the API key in place of any subscription login.`),

  launch: () => "claude",
};

/** Settings outrank the environment, so Cordon's variables go, as do dummies and the commands that would fetch a key. */
function forSandbox(text: string, variables: readonly string[]): string {
  try {
    const { env, apiKeyHelper: _key, awsAuthRefresh: _login, awsCredentialExport: _keys, ...rest } = JSON.parse(text);
    const kept = Object.entries(env ?? {}).filter(([name, value]) =>
      !variables.includes(name) && !/_proxy$|^NODE_OPTIONS$/i.test(name) && !String(value).includes(PLACEHOLDER)
    );
    return `${JSON.stringify({ ...rest, ...kept.length > 0 && { env: Object.fromEntries(kept) } }, null, 2)}\n`;
  } catch {
    return "";
  }
}

function* overrides({ file, written }: Installed, instance: Instance): Generator<Caution> {
  const isUsers = instance.scope === "user";
  if (isUsers) yield* otherFolder(FOLDER, dirname(file));
  const project = isUsers ? Deno.cwd() : dirname(dirname(file));
  const higher = [
    ...repositoryRoots(project).map((root) => `${root}/.claude/settings.local.json`),
    ...isUsers ? [`${project}/.claude/settings.local.json`, `${project}/.claude/settings.json`] : [],
  ];
  for (const other of new Set(higher.map(realPath))) {
    const { env } = peekJson(other);
    if (other === realPath(file) || !isTable(env)) continue;
    const names = Object.keys(written).filter((key) => key in env && env[key] !== written[key]);
    if (names.length === 0) continue;
    yield {
      message: `${other} outranks ${file}, and sets ${names.slice(0, 4).join(", ")}${
        names.length > 4 ? " and more" : ""
      }`,
      fix:
        "Take them out of its `env`. If Cordon put them there, `cordon integration disable claude-code` in that project does.",
    };
  }
}

/** A folder's git root and, if that is a worktree, the main checkout. */
function repositoryRoots(folder: string): string[] {
  const root = repositoryRoot(folder);
  if (root === undefined) return [];
  const pointer = Deno.statSync(`${root}/.git`).isFile
    ? /^gitdir: (.*)/.exec(readText(`${root}/.git`)!)?.[1]
    : undefined;
  const common = dirname(dirname(absolute(pointer ?? "/", root)));
  return basename(common) === ".git" && pointer?.includes("/worktrees/") ? [root, dirname(common)] : [root];
}

// What outranks the variables that setup gave an agent, and so takes it past Cordon without a word.

import { CordonError } from "../../base/errors.ts";
import { readText } from "../../base/files.ts";
import { absolute, basename, dirname, realPath } from "../../base/paths.ts";
import { shellWord } from "../../base/shell.ts";
import { commandFor } from "../../config/command_line.ts";
import { homeFolder, type Instance } from "../../config/instance.ts";
import { PLACEHOLDER } from "../../config/placeholder.ts";
import { isTable, type RawTable } from "../../config/schema.ts";
import { parseToml } from "../../config/toml.ts";
import type { Config } from "../../config/types/config.ts";
import { certificatesAt } from "../../tls/system_roots.ts";
import { repositoryRoot } from "../../project/git_ignore.ts";
import type { Installed } from "./installed.ts";
import { type Caution, peekJson } from "../agent.ts";
import { AGENTS } from "../agents.ts";

type Finder = (record: Installed, instance: Instance, config: Config) => Iterable<Caution>;

const FINDERS: Readonly<Record<string, Finder>> = { codex: codexOverrides, "claude-code": claudeOverrides };

export function overridesOf(record: Installed, instance: Instance, config: Config): Caution[] {
  return [...FINDERS[record.name]?.(record, instance, config) ?? []];
}

function* codexOverrides(record: Installed, instance: Instance, { tls }: Config): Generator<Caution> {
  const home = dirname(record.file);
  const { CODEX_CA_CERTIFICATE: roots, CODEX_API_KEY: key, CODEX_HOME: chosenHome } = Deno.env.toObject();
  const [ca] = certificatesAt(tls.ca_cert_path);
  if (roots && tls.enabled && ca && !certificatesAt(roots).includes(ca)) {
    const bundled = certificatesAt(instance.bundlePath);
    const first = certificatesAt(roots).every((root) => bundled.includes(root))
      ? "Run"
      : `Run \`${commandFor(instance, "setup")}\`, which adds its certificates to the bundle. Then run`;
    yield {
      message: "CODEX_CA_CERTIFICATE outranks SSL_CERT_FILE and lacks Cordon's CA, so Codex will reject routed hosts",
      fix: `${first} \`export CODEX_CA_CERTIFICATE=${
        shellWord(instance.bundlePath)
      }\`, here and in your shell's profile.`,
    };
  }
  if (key && key !== PLACEHOLDER) {
    yield { message: "CODEX_API_KEY holds a real key, which Codex and its commands can read", fix: "Unset it." };
  }
  if (chosenHome || instance.scope === "user") {
    yield* otherFolder("CODEX_HOME", chosenHome || `${homeFolder()}/.codex`, home);
  }

  const file = `${home}/config.toml`;
  const settings = peekToml(file);
  const { inherit = "all", include_only: only = [] } = isTable(settings.shell_environment_policy)
    ? settings.shell_environment_policy
    : {};
  if (inherit !== "all" || (Array.isArray(only) && only.length > 0 && !only.some((name) => /proxy|^\*$/i.test(name)))) {
    yield {
      message: `shell_environment_policy in ${file} keeps Cordon's variables from the commands that Codex runs`,
      fix: 'Leave `inherit` at "all", and remove `include_only`.',
    };
  }
  if (settings.cli_auth_credentials_store === "keyring" || settings.cli_auth_credentials_store === "auto") {
    yield {
      message: `cli_auth_credentials_store in ${file} lets Codex use a login of its own, in place of the dummy`,
      fix: "Run `codex logout`, and remove that line.",
    };
  }
}

function* claudeOverrides({ name, file, written }: Installed, instance: Instance): Generator<Caution> {
  const isUsers = instance.scope === "user";
  if (isUsers) yield* otherFolder("CLAUDE_CONFIG_DIR", dirname(AGENTS[name]!.file(instance)), dirname(file));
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

function* otherFolder(variable: string, chosen: string, setUp: string): Generator<Caution> {
  if (realPath(absolute(chosen)) === realPath(setUp)) return;
  yield {
    message: `the agent will read ${chosen}, but was set up in ${setUp}`,
    fix: `Start it with ${variable}=${shellWord(setUp)}.`,
  };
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

/** An empty table if the file is missing or is not TOML. */
function peekToml(path: string): RawTable {
  try {
    return parseToml(readText(path) ?? "", path);
  } catch (error) {
    if (error instanceof CordonError) return {};
    throw error;
  }
}

// What users have put in a client's own settings files: CA files to carry on, and proxies that outrank ours.

import { listFolder, peekThroughLink } from "../base/files.ts";
import { isolatedFolders, isThroughIsolatedLink } from "../base/isolated_folders.ts";
import { isWithinAny } from "../base/links.ts";
import { absolute, dirname, realPath } from "../base/paths.ts";
import { configHome, projectFolder } from "../config/instance.ts";
import { type ClientContext, isClientFile } from "./files.ts";

const PIP = [
  "$PIP_CONFIG_FILE",
  "$XDG_CONFIG_HOME/pip/pip.conf",
  "~/.pip/pip.conf",
  "~/Library/Application Support/pip/pip.conf",
  "/etc/pip.conf",
];
const CONDA = ["~/.condarc", "$CONDARC"];

/** The usual places. A relative one is in the project; `~`, a leading `$NAME` and a `*` segment are expanded. */
const FILES = {
  aws: ["~/.aws/config", "$AWS_CONFIG_FILE"],
  bundler: ["~/.bundle/config"],
  cargo: ["~/.cargo/config.toml", "$CARGO_HOME/config.toml"],
  conda: CONDA,
  curl: ["~/.curlrc", "$CURL_HOME/.curlrc", "$XDG_CONFIG_HOME/curlrc"],
  gcloud: ["~/.config/gcloud/configurations/*"],
  git: [".git/config", "~/.gitconfig", "$XDG_CONFIG_HOME/git/config", "$GIT_CONFIG_GLOBAL", "/etc/gitconfig"],
  npm: [".npmrc", "~/.npmrc", "$NPM_CONFIG_USERCONFIG"],
  php: [
    ...["$PHPRC", "$PHPRC/php.ini", "$PHP_INI_SCAN_DIR/*", "/etc/php.ini", "/etc/php/*/cli/php.ini"],
    ...["/usr/local/etc/php/php.ini", "/usr/local/etc/php/*/php.ini", "/opt/homebrew/etc/php/*/php.ini"],
  ],
  pip: PIP,
  // Some versions of pip and conda let the variable for `requests` outrank their own.
  requests: [...PIP, ...CONDA],
  wget: ["~/.wgetrc", "$WGETRC", "/etc/wgetrc"],
} as const;

/** A client, and a pattern for the name of one of its settings. */
export type Setting = readonly [client: keyof typeof FILES, key: string];

type Surroundings = Pick<ClientContext, "instance" | "inherited">;

/** Each place where a setting has a value. */
export function findSetting(
  surroundings: Surroundings,
  [client, key]: Setting,
): { file: string; name: string; value: string }[] {
  // These lines are much alike in INI, TOML and YAML.
  const line = new RegExp(
    String.raw`^[ \t]*(${key})[ \t]*[=: \t][ \t]*(?:"(.*?)"|'(.*?)'|(.*?))[ \t]{0,80}(?:[ \t][#;].*)?$`,
    "gim",
  );
  return [...new Set(FILES[client].flatMap((pattern) => expand(surroundings, pattern)))].flatMap((file) => {
    const text = peekThroughLink(file);
    // Most are absent, and the pattern is compiled only if it is used.
    return text === "" ? [] : [...text.matchAll(line)].flatMap(([, name, double, single, bare]) => {
      const value = double ?? single ?? bare;
      return value ? { file, name: name!, value } : [];
    });
  });
}

/** The files that a setting names. */
export function filesNamedBy(context: ClientContext, setting: Setting): string[] {
  return findSetting(context, setting).flatMap(({ file, value }) => {
    const path = value.replace(/^~(?=\/)/, "${HOME}").replace(/\$\{(\w+)\}/g, (_, name) => Deno.env.get(name) ?? "");
    return [absolute(path, dirname(file))].filter((named) => mayCopy(named, file, context));
  });
}

/** Sandboxes see the copy. So a file that an isolated program could have chosen counts only if it is in view anyway. */
function mayCopy(path: string, namedIn: string, { instance, isolate = {} }: ClientContext): boolean {
  const isChosen = isWithinAny(realPath(namedIn), isolatedFolders()) || [namedIn, path].some(isThroughIsolatedLink);
  if (!isChosen) return true;
  const { read = [], write = [], hide = [] } = isolate;
  const project = instance.scope === "project" ? [projectFolder(instance)] : [];
  const liesIn = (folders: readonly string[]): boolean => isWithinAny(realPath(path), folders.map(realPath));
  return liesIn([...project, ...read, ...write, "/etc", "/usr"]) && !liesIn(hide);
}

function expand({ instance, inherited }: Surroundings, pattern: string): string[] {
  const [first = "", ...rest] = pattern.replace(/^~/, "$HOME").split("/");
  const project = instance.scope === "project" ? [projectFolder(instance)] : [];
  let paths = first === "" ? [""] : project.map((folder) => `${folder}/${first}`);
  if (first === "$XDG_CONFIG_HOME") paths = [configHome()];
  else if (first.startsWith("$")) {
    paths = inherited(first.slice(1)).flatMap((list) => list.split(":")).filter((path) => path && !isClientFile(path));
  }
  for (const segment of rest) {
    paths = paths.flatMap((path) => (segment === "*" ? namesIn(path) : [segment]).map((name) => `${path}/${name}`));
  }
  return paths.map((path) => absolute(path));
}

function namesIn(folder: string): string[] {
  try {
    return listFolder(folder);
  } catch {
    return [];
  }
}

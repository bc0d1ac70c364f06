// CA files that users name in a client's own settings. Our variables outrank those settings, so they must carry them on.

import { listFolder } from "../../base/files.ts";
import { absolute, dirname } from "../../base/paths.ts";
import { configHome } from "../../config/instance.ts";
import { certificatesIn } from "../../tls/pem.ts";
import { type ClientContext, isClientFile, peekText, writeClientFile } from "./files.ts";

/** Where a client keeps such a setting. */
export interface CaSetting {
  readonly client: string;
  /** A pattern for the setting's name. */
  readonly key: string;
  /** A relative one is in the project. `~`, `$NAME` at the start and a `*` for a whole segment are expanded. */
  readonly files: readonly string[];
}

/** The bundle, or if the client has CA files of its own, a copy with those too. No other client is given them. */
export function bundleFor(context: ClientContext, setting: CaSetting, bundle: string): string {
  const roots = caFilesOf(context, setting).flatMap((path) => certificatesIn(peekText(path)));
  if (roots.length === 0) return bundle;
  return writeClientFile(context, `${setting.client}-ca.pem`, peekText(bundle) + [...new Set(roots)].join(""));
}

function caFilesOf(context: ClientContext, { key, files }: CaSetting): string[] {
  // These lines are much alike in INI, TOML and YAML.
  const line = new RegExp(
    String.raw`^\ufeff?[ \t]*(?:${key})[ \t]*[=:][ \t]*(?:"(.*?)"|'(.*?)'|(.*?))[ \t]*(?:[ \t][#;].*)?$`,
    "gim",
  );
  return files.flatMap((pattern) => expand(context, pattern)).flatMap((file) =>
    [...peekText(file).matchAll(line)].map(([, double, single, bare]) => {
      const named = (double ?? single ?? bare!).replace(/^~(?=\/)/, "${HOME}");
      return absolute(named.replace(/\$\{(\w+)\}/g, (_, name: string) => Deno.env.get(name) ?? ""), dirname(file));
    })
  );
}

function expand({ instance, inherited }: ClientContext, pattern: string): string[] {
  const [first = "", ...rest] = pattern.replace(/^~/, "$HOME").split("/");
  const project = instance.scope === "project" ? [dirname(instance.configPath)] : [];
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

import { sha256 } from "../base/bytes.ts";
import { CordonError } from "../base/errors.ts";
import { exists, listFolder } from "../base/files.ts";
import { baseFolder, expandHome } from "../base/home.ts";
import { absolute, basename, dirname, realPath } from "../base/paths.ts";

export { baseFolder, configHome, expandHome, homeFolder } from "../base/home.ts";

export type Scope = "project" | "user";

/** One config file, and the places where Cordon keeps what belongs to it. */
export interface Instance {
  readonly scope: Scope;
  /** Shared by the configs of one folder, as are the CA and the tokens. */
  readonly namespace: string;
  readonly configPath: string;
  /** Tells this config from every other, even in the same folder. */
  readonly id: string;
  /** The namespace's folder. */
  readonly folder: string;
  readonly tokensPath: string;
  readonly bundlePath: string;
  /** The folder in a linked git worktree, with a config that is the same as this one, from which it was reached. */
  readonly worktree?: string;
}

/** The folder that the user works in, where an agent's settings go. */
export function projectFolder({ worktree, configPath }: Instance): string {
  return worktree ?? dirname(configPath);
}

export interface InstanceChoice {
  readonly config?: string;
  readonly scope?: Scope;
  /** Take the project to be the working folder, whatever the folders above it hold. */
  readonly here?: boolean;
}

/** The instance of a config path, or else of a scope. Its config need not exist yet. */
export async function findInstance(choice: InstanceChoice): Promise<Instance> {
  const base = baseFolder();
  if (choice.config === "" || choice.config?.endsWith("/")) {
    throw new CordonError("--config needs a file, not a folder", "Name the config itself, such as DIR/cordon.toml.");
  }
  const named = absolute(choice.config ? expandHome(choice.config) : defaultConfig(choice));
  // The folder's links are followed, so that every way into a project finds the same tokens.
  const home = realPath(dirname(named));
  const configPath = absolute(basename(named), home);
  const scope = home === realPath(base) ? "user" : "project";
  const namespace = scope === "user" ? "user" : `${basename(home)}-${(await sha256(home)).slice(0, 8)}`;
  const folder = scope === "user" ? `${base}/user` : `${base}/projects/${namespace}`;
  return {
    scope,
    namespace,
    configPath,
    id: (await sha256(configPath)).slice(0, 16),
    folder,
    tokensPath: `${folder}/tokens.toml`,
    bundlePath: `${folder}/certs/combined-ca.pem`,
  };
}

/** The folder of every namespace that may have one. */
export function namespaceFolders(): string[] {
  const projects = `${baseFolder()}/projects`;
  return [`${baseFolder()}/user`, ...listFolder(projects).map((name) => `${projects}/${name}`)];
}

function defaultConfig({ scope, here }: InstanceChoice): string {
  const folder = scope === "user" ? baseFolder() : Deno.cwd();
  const found = configIn(folder);
  const above = found || here || scope === "user" ? undefined : configAbove(folder);
  return found ?? (above?.owned ? above.path : `${folder}/cordon.toml`);
}

function configIn(folder: string): string | undefined {
  return ["toml", "yaml", "yml"].map((ending) => `${folder}/cordon.${ending}`).find(exists);
}

/**
 * The nearest config in the folders above one, on the same file system, as git looks for its repository. One that the
 * user does not own must not be used: anyone can write /tmp/cordon.toml, and a config can run commands.
 */
export function configAbove(folder: string): { readonly path: string; readonly owned: boolean } | undefined {
  const parent = dirname(folder);
  try {
    if (folder === "/" || Deno.statSync(parent).dev !== Deno.statSync(folder).dev) return undefined;
    const path = configIn(parent);
    if (path === undefined) return configAbove(parent);
    return { path, owned: [Deno.lstatSync(path), Deno.statSync(path)].every(({ uid }) => uid === Deno.uid()) };
  } catch {
    // A folder that cannot be looked into ends the search.
    return undefined;
  }
}

/** Where the config is that the user may have meant, when there is none at `file`. */
export function otherConfigHint(file: string): string | undefined {
  const above = configAbove(dirname(file));
  if (above && !above.owned) return `${above.path} belongs to another user. If you trust it, name it with --config.`;
  const users = Deno.env.has("HOME") ? configIn(baseFolder()) : undefined;
  return users && `To use ${users}, add --scope user. For a config of this folder's own, run \`cordon setup\`.`;
}

/** The namespace as a proxy URL's user. Clients disagree on how to decode anything but these characters. */
export function proxyUser(namespace: string): string {
  return namespace.replace(/[^\w.-]/gu, "_");
}

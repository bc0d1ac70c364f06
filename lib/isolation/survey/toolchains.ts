// The programs that the user has installed outside the system's folders. They are shown read-only, and as narrowly
// as lets them run, since a tool's folder often holds its login too (~/.cargo, ~/.docker).

import { basename, dirname } from "../../base/paths.ts";
import type { Environment } from "../../base/subprocess.ts";
import { entriesIn, isWithinAny, trace, type Traced } from "../../base/links.ts";

const IN_HOME = [
  ...[".nvm", ".fnm", ".volta", ".nodenv", ".bun/install/global", ".pyenv", ".rbenv", ".rustup", ".asdf"],
  ...[".sdkman/candidates", ".local/pipx/venvs", ".local/share/pipx/venvs", ".local/share/fnm"],
  ...[".local/share/mise/installs", ".local/share/pnpm/global", ".local/share/uv/python", ".local/share/uv/tools"],
];
const PACKAGES =
  /^\/(?:usr(?!\/local\/(?:s?bin|etc|share|var))|s?bin|lib\w*|nix|snap|opt\/homebrew|home\/linuxbrew)(?:\/|$)|\/(?:node_modules|site-packages|shims)(?:\/|$)/;
/** What programs in a `bin` folder look for beside it. */
const BESIDE_BIN = ["bin", "lib", "lib64", "libexec", "include", "pyvenv.cfg"];
const BESIDE_SHIMS = ["bin", "libexec", "plugins", "versions", "version", "installs"];

/** Variables that say where a toolchain is. They are passed on, and their folders shown. */
export const TOOLCHAIN_VARIABLES: readonly string[] = [
  ...["NVM_DIR", "VOLTA_HOME", "PYENV_ROOT", "RBENV_ROOT", "RUSTUP_HOME", "ASDF_DATA_DIR"],
  ...["JAVA_HOME", "GOROOT", "VIRTUAL_ENV"],
];

export interface ToolchainSearch {
  readonly home: string;
  readonly env: Environment;
  /** The program to run. */
  readonly program: string | undefined;
  /** Folders that are visible anyway. */
  readonly visible: readonly string[];
}

/** Each result keeps the links that led to it, so that the plan can drop what a link in the project chose. */
export function findToolchains({ home, env, program, visible }: ToolchainSearch): Traced[] {
  const folders = foldersOn(env.PATH ?? "").map(trace);
  const linked = folders.filter(({ path }) => path === "/usr/local/bin" || !isWithinAny(path, visible))
    .flatMap(({ path, links }) =>
      entriesIn(path).filter(({ isSymlink }) => isSymlink).map(({ name }) => via(links, `${path}/${name}`))
    );
  const programs = [...linked, ...program ? [trace(program)] : []].filter(({ kind }) => kind === "file");
  const roots = [...IN_HOME.map((name) => `${home}/${name}`), ...TOOLCHAIN_VARIABLES.map((name) => env[name] ?? "")];
  const companions = new Map<string, Traced["links"]>();
  for (const { path, links } of [...folders, ...programs]) {
    if (!isWithinAny(path, visible)) { for (const other of neededBy(path, home)) companions.set(other, links); }
  }
  return [
    ...roots.filter((path) => path.startsWith("/")).map(trace),
    ...folders,
    ...programs,
    ...[...companions].map(([path, links]) => via(links, path)),
  ].filter(({ kind }) => kind !== "absent");
}

/** The absolute folders of a PATH, less the Windows drives that it goes on into under WSL. */
export function foldersOn(path: string): string[] {
  return [...new Set(path.split(":").filter((folder) => /^\/(?!mnt\/[a-z]\/)/.test(folder)))];
}

/** Whether a package manager put a path there, so that it holds nothing of the user's own. */
export function isInstalled(path: string): boolean {
  return PACKAGES.test(path) || IN_HOME.some((name) => path.includes(`/${name}/`));
}

function neededBy(path: string, home: string): string[] {
  const packages = /^.*?\/node_modules(?=\/)/.exec(path)?.[0];
  if (packages) return [packages];
  // A version manager's shims run what it keeps beside them.
  if (basename(path) === "shims") return BESIDE_SHIMS.map((name) => `${dirname(path)}/${name}`);
  const bin = [path, dirname(path)].find((folder) => basename(folder) === "bin");
  return bin && dirname(bin) !== home ? BESIDE_BIN.map((name) => `${dirname(bin)}/${name}`) : [];
}

function via(earlier: Traced["links"], path: string): Traced {
  const traced = trace(path);
  return { ...traced, links: [...earlier, ...traced.links] };
}

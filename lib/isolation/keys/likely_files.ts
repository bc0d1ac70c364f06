// The files in view that are likely to hold a key. Reading every file would take too long, so the search is bounded.

import { AGENTS } from "../../agents/agents.ts";
import { entriesIn, inspect, isWithinAny } from "../../base/links.ts";
import { basename, dirname, realPath } from "../../base/paths.ts";
import { usersPath } from "../../base/subprocess.ts";
import type { Instance } from "../../config/instance.ts";
import { allControlFiles } from "../survey/git.ts";
import type { Places } from "../survey/places.ts";
import { foldersOn, isInstalled } from "../survey/toolchains.ts";

/** In these, a name such as `API_KEY` is enough to mark a value as a key. */
const SETTINGS =
  /^\.env|\.(?:env|tfvars|cordon\.bak)$|^\.(?:npmrc|yarnrc(?:\.yml)?|pypirc|netrc|git-credentials|dev\.vars)$|^(?:pip\.conf|auth\.json|credentials|(?:credentials|secrets?)\.(?:json|toml|ya?ml))$/i;
const SAMPLE = /\.(?:example|sample|template|dist)$/i;
/** In these, only a value that is a key beyond doubt counts. */
const OTHERS =
  /compose.*\.ya?ml$|^\.?mise.*\.toml$|^\.(?:pgpass|gitmodules)$|\.(?:key|pem)$|^[^.]*(?:key|secret|token|credential)[^.]*(?:\.(?:txt|json|sh|ini|conf))?$/i;
const SYSTEM_SETTINGS = ["environment", "profile", "bash.bashrc", "gitconfig", "npmrc", "pip.conf", "wgetrc"];
const SYSTEM_SETTINGS_FOLDERS = ["/etc/profile.d", "/etc/environment.d"];
const AGENTS_FILES = new Set(AGENTS.flatMap(({ projectFiles }) => projectFiles));
const SKIPPED = /^(?:node_modules|\.?venv|site-packages|__pycache__|target|vendor)$/;
const [MAX_FOLDERS, MAX_SCRIPTS, MAX_SCRIPT_BYTES] = [100, 30, 8 << 10];

export interface Candidate {
  /** With no link in it. */
  readonly path: string;
  readonly byName: boolean;
}

export interface LikelyFiles {
  readonly candidates: Candidate[];
  /** Configs, which may be those of other projects. */
  readonly configs: string[];
  /** What lies in a folder on PATH, is no program, and is closed to other users. */
  readonly privateOnPath: string[];
  readonly searched: Set<string>;
}

/** It needs no plan, so it can be done while the plan's facts are awaited. */
export function likelyFiles(places: Places, instance: Instance): LikelyFiles {
  const found: LikelyFiles = { candidates: [], configs: [], privateOnPath: [], searched: new Set() };
  const settings = (paths: string[]): number =>
    found.candidates.push(...paths.flatMap((path) => realCandidate({ path, byName: true })));
  const granted = [...places.read, ...places.write];
  for (const root of [...places.writable, ...granted.map(({ path }) => path), places.cwd]) searchFolder(root, found);
  settings(granted.filter(({ kind }) => kind === "file").map(({ path }) => path));
  if (places.repository) settings(gitConfigsIn(places.repository.common));

  const onPath = foldersOn(usersPath()).map(realPath);
  const nodeVersions = pathsIn(`${Deno.env.get("NVM_DIR") ?? `${places.home}/.nvm`}/versions/node`);
  const prefixes = [...new Set([...onPath.map(dirname), ...nodeVersions])];
  settings([
    ...SYSTEM_SETTINGS.map((name) => `/etc/${name}`),
    ...SYSTEM_SETTINGS_FOLDERS.flatMap(pathsIn),
    `${instance.folder}/clients/wgetrc`,
    ...prefixes.flatMap((prefix) =>
      ["etc/npmrc", "lib/node_modules/npm/npmrc", "pip.conf"].map((name) => `${prefix}/${name}`)
    ),
  ]);
  for (const folder of new Set(onPath)) {
    if (!/^(?:\/usr)?\/s?bin$/.test(folder) && !isWithinAny(folder, places.writable)) searchPathFolder(folder, found);
  }
  return found;
}

/** The candidate by its real path, or none if there is no such file. */
export function realCandidate({ path, byName }: Candidate): Candidate[] {
  return inspect(path) ? [{ path: realPath(path), byName }] : [];
}

/** Adds to what has been found. Nearer folders come first. */
export function searchFolder(root: string, found: LikelyFiles): void {
  const folders = found.searched.has(root) ? [] : [realPath(root)];
  for (const [index, folder] of folders.entries()) {
    const isAgents = AGENTS_FILES.has(basename(folder));
    if (index >= MAX_FOLDERS && !isAgents) continue;
    found.searched.add(folder);
    for (const { name, isDirectory, isSymlink } of entriesIn(folder)) {
      const path = `${folder}/${name}`;
      if (!isDirectory) {
        const isSettings = SETTINGS.test(name) || AGENTS_FILES.has(name) || (isAgents && /\.(?:json|toml)$/.test(name));
        const candidate = { path, byName: isSettings && !SAMPLE.test(name) };
        if (isSettings || OTHERS.test(name)) {
          found.candidates.push(...isSymlink ? realCandidate(candidate) : [candidate]);
        }
        if (/^cordon\.(?:toml|ya?ml)$/.test(name)) found.configs.push(path);
      } else if (name === ".git") found.candidates.push(...gitConfigsIn(path).map((path) => ({ path, byName: true })));
      else if (!isAgents && !SKIPPED.test(name)) folders.push(path);
    }
  }
}

function searchPathFolder(folder: string, found: LikelyFiles): void {
  let scripts = isInstalled(folder) ? 0 : MAX_SCRIPTS;
  for (const { name, isSymlink } of entriesIn(folder)) {
    const path = `${folder}/${name}`;
    const info = isSymlink ? undefined : inspect(path);
    if (!info) continue;
    const isProgram = info.isFile && (info.mode! & 0o111) !== 0;
    if (!isProgram && (info.mode! & 0o004) === 0) found.privateOnPath.push(path);
    else if (info.isFile && info.size <= MAX_SCRIPT_BYTES && scripts-- > 0) {
      found.candidates.push({ path, byName: SETTINGS.test(name) });
    }
  }
}

function gitConfigsIn(gitFolder: string): string[] {
  return allControlFiles(gitFolder).filter((path) => basename(path).startsWith("config"));
}

function pathsIn(folder: string): string[] {
  return entriesIn(folder).map(({ name }) => `${folder}/${name}`);
}

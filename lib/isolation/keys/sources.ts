// The files that secrets come from: those that a secret command runs or names, and those of other projects.

import { peekText } from "../../base/files.ts";
import { entriesIn, inspect, trace } from "../../base/links.ts";
import { absolute, dirname } from "../../base/paths.ts";
import { findProgram, toolPath } from "../../base/subprocess.ts";
import { expandHome } from "../../config/instance.ts";
import { readRawConfig } from "../../config/load.ts";
import { isTable } from "../../config/schema.ts";
import { wordsIn } from "../survey/hazards.ts";
import type { Places } from "../survey/places.ts";
import { isInstalled } from "../survey/toolchains.ts";

/** A larger program is taken for a general tool, such as `gh`, which is of no use without its hidden login. */
const MAX_OWN_PROGRAM_BYTES = 1 << 20;
/** Files that scripts often name and that every program needs. */
const SHARED = /^\/(?:dev|proc|sys|etc\/(?:ssl\/certs|pki))\/|^\/etc\/(?:passwd|group|hosts|profile|environment)$/;

/** The user's own scripts that a command runs, and the files that its arguments or those scripts name. */
export function commandFiles([program = "", ...args]: readonly string[], places: Places): string[] {
  const path = toolPath();
  const ownPrograms = new Map(
    path.split(":").filter((folder) => folder.startsWith("/") && !isInstalled(trace(folder).path)).reverse()
      .flatMap((folder) => entriesIn(folder).map(({ name }) => [name, `${folder}/${name}`])),
  );
  const files = new Set<string>();
  const add = (named: string, isRun: boolean): void => {
    const { path } = trace(named);
    const info = inspect(path);
    if (!info?.isFile || files.has(path) || SHARED.test(path)) return;
    const isProgram = (info.mode! & 0o111) !== 0;
    if (isProgram ? isInstalled(path) || info.size > MAX_OWN_PROGRAM_BYTES : !isRun && isInstalled(path)) return;
    files.add(path);
    const text = peekText(path);
    if (isRun || text.startsWith("#!")) addNamedIn(text.replace(/^\s*#.*/gm, "").split("\n"), dirname(path), false);
  };
  const addNamedIn = (lines: readonly string[], folder: string, isRun: boolean): void => {
    const words = [...new Set(lines.flatMap((line) => wordsIn(line, places)))];
    // As in `cd /opt/keys; cat api`.
    const folders = [folder, ...words.filter((word) => word.startsWith("/") && inspect(word)?.isDirectory)];
    for (const word of words) {
      if (word.startsWith("/") && inspect(word)) add(word, isRun);
      else if (ownPrograms.has(word)) add(ownPrograms.get(word)!, isRun);
      else if (/^[\w./-]+$/.test(word)) folders.forEach((base) => add(absolute(`./${word}`, base), isRun));
    }
  };
  add(findProgram(program, path) ?? "/", false);
  addNamedIn(args, "/", true);
  return [...files];
}

/**
 * The files that hold another config's secrets. That config is not checked, and may not even be valid, as all that it
 * can bring about is that a file is hidden.
 */
export async function secretFilesOf(configPath: string, places: Places): Promise<string[]> {
  // This also keeps a pipe from being opened.
  if (!/file|command|ca_key_path/.test(peekText(trace(configPath).path))) return [];
  const resolve = (path: string): string => absolute(expandHome(path), dirname(configPath));
  const filesIn = (data: unknown): string[] => {
    if (!isTable(data)) return Array.isArray(data) ? data.flatMap(filesIn) : [];
    const { source, path, argv, ca_key_path: caKey } = data;
    if (source === "file" && typeof path === "string") return [resolve(path)];
    if (source === "command" && Array.isArray(argv)) {
      return commandFiles(argv.map(String).map((word) => /^[.~]*\//.test(word) ? resolve(word) : word), places);
    }
    return typeof caKey === "string" ? [resolve(caKey)] : Object.values(data).flatMap(filesIn);
  };
  return await readRawConfig(configPath).then(filesIn).catch(() => []);
}

// Node gets a preload through NODE_OPTIONS.
//
// Node refuses to start if a `--require` file is missing, and the variable outlives Cordon in shells and settings. So
// it names a small loader that lies outside Cordon's folders, and does nothing once the preload is gone. An inline
// `--import` would need no file, but it changes how Node loads a program, which breaks ts-node, and Node 16 refuses it.

import { peekText } from "../base/files.ts";
import type { FileChanges } from "../base/files.ts";
import type { Environment } from "../base/subprocess.ts";
import { baseFolder, homeFolder } from "../config/instance.ts";
import { type ClientContext, writeClientFile } from "./files.ts";
import PRELOAD from "./node_preload.js" with { type: "text" };

const LOADER_NAME = "cordon-loader.cjs";
const LOADER =
  `// Written by Cordon. It does nothing without Cordon, but Node will not start if NODE_OPTIONS names it and it is gone.
var preload = process.env.CORDON_NODE_PRELOAD;
var isNode = !process.versions.deno && !process.versions.bun && parseInt(process.versions.node) >= 20;
try {
  if (preload && isNode && require("fs").existsSync(preload)) require(preload);
} catch (error) {
  process.emitWarning("Cordon's preload did not load, so this program may go round the proxy: " + error.message);
}
`;

/** One word of NODE_OPTIONS, in which double quotes hold spaces. */
const WORD = String.raw`(?:"(?:[^"\\]|\\[^])*"|[^ "])+`;
const WORDS = new RegExp(`${WORD} *`, "g");
/** An option that loads a module or opens a debugger, with its value. */
const PASSING = new RegExp(
  String
    .raw`(?<=^| )(?:(?:-r|--require|--import|--(?:experimental-)?loader|--inspect-port)(?:=| +)${WORD}|--inspect\S*) *`,
  "g",
);

/** The variables for Node. `settings` are an agent's own, if these variables are to be stored with them. */
export function nodeVariables(context: ClientContext, settings: Environment | undefined): Environment {
  const [inherited = ""] = context.inherited("NODE_OPTIONS");
  const own = inherited.replace(WORDS, (word) => word.includes(`/${LOADER_NAME}`) ? "" : word);
  // What a shell loads today may be gone tomorrow, so it is not stored.
  const kept = settings && !settings.NODE_OPTIONS ? own.replace(PASSING, "") : own;
  return {
    // For Deno's node:http, and for a script that replaces NODE_OPTIONS.
    NODE_USE_ENV_PROXY: "1",
    // With "=", Deno ignores the option.
    NODE_OPTIONS: `--require=${quoted(writeLoader(context.changes))} ${kept.trim()}`.trim(),
    CORDON_NODE_PRELOAD: writeClientFile(context, "node-preload.cjs", PRELOAD),
  };
}

/** Where the loader may be: in Node's own folder for a user's modules, or else, as in a container, with Cordon's files. */
export function loaderPaths(): string[] {
  const home = Deno.env.get("HOME") ? [`${homeFolder()}/.node_modules`] : [];
  return [...home, baseFolder()].map((folder) => `${folder}/${LOADER_NAME}`);
}

function writeLoader(changes: FileChanges): string {
  let failure: unknown;
  for (const path of loaderPaths()) {
    try {
      if (peekText(path) !== LOADER) changes.write(path, LOADER);
      return path;
    } catch (error) {
      failure = error;
    }
  }
  throw failure;
}

function quoted(path: string): string {
  return /[\s"\\]/.test(path) ? `"${path.replace(/["\\]/g, "\\$&")}"` : path;
}

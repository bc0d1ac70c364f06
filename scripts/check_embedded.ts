// usage: check_embedded.ts FILE. Fails unless the output of `deno compile` holds every module and package of Cordon's,
// and is built to read no code cache.

import { Buffer } from "node:buffer";
import manifest from "../deno.json" with { type: "json" };

const compiled = Buffer.from(Deno.readFileSync(Deno.args[0]!).buffer);
// A module that holds only types is not needed at run time.
const RUNS = /^export (?:async |abstract )?(?:const|function|class)/m;
const ONLY_ELSEWHERE = ["lib/daemon/start_proxy.ts", "fast-check"];

function* modulesIn(folder: string): Generator<string> {
  for (const { name, isDirectory } of Deno.readDirSync(folder)) {
    if (isDirectory) yield* modulesIn(`${folder}/${name}`);
    else yield `${folder}/${name}`;
  }
}

const marks = [
  ...modulesIn("lib").map((path) => [path, Deno.readTextFileSync(path)] as const).filter(([path, text]) =>
    RUNS.test(text) || path.endsWith(".js")
  ),
  ...Object.entries(manifest.imports).map(([name, specifier]) => [name, specifier.replace("npm:", "")] as const),
].filter(([name]) => !ONLY_ELSEWHERE.includes(name));
const missing = marks.filter(([, mark]) => !compiled.includes(mark)).map(([name]) => name);
if (missing.length > 0) throw new Error(`deno compile left out: ${missing.join(", ")}`);
if (!compiled.includes('"code_cache_key":null')) throw new Error("the output reads a code cache from the temp folder");
console.log(`All ${marks.length} modules and packages are embedded.`);

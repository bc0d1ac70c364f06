// One file made of a shell header and an archive of the installed Deno and the bundled program.

import { concat, utf8 } from "../lib/base/bytes.ts";
import { listFolder, writeAtomic } from "../lib/base/files.ts";
import { absolute, dirname, realPath } from "../lib/base/paths.ts";
import { RUNTIME_FLAGS } from "../lib/base/runtime_flags.ts";
import { expectSuccess, run } from "../lib/base/subprocess.ts";

const QUICK = ["cli/start_up.ts", "cli/commands/env.ts", "cli/commands/status.ts", "project/identity/worktree.ts"];
const HOLD_VARIABLES = Deno.readTextFileSync(`${import.meta.dirname}/hold_variables.sh`);

const header = (id: string, lines: number): string =>
  `#!/bin/sh
# Cordon. The archive below this script is unpacked once, into the user's cache.
cordon_cache=\${XDG_CACHE_HOME:-\${HOME:?}/.cache}/cordon
cordon_app=$(
  # An isolated program may have written to a folder on the user's PATH.
  PATH=/usr/bin:/bin:$PATH
  [ -e "$cordon_cache/${id}" ] || (
    umask 077
    mkdir -p "$cordon_cache" && draft=$(mktemp -d "$cordon_cache/.unpacking.XXXXXX") || exit
    trap 'rm -rf "$draft"' EXIT
    trap 'exit 1' HUP INT TERM
    mkdir "$draft/${id}" && tail -n +${lines + 1} "$0" | tar -xzof - -C "$draft/${id}" || exit
    # One rename, which fails harmlessly if another run got there first.
    mv "$draft/${id}" "$cordon_cache/" 2>/dev/null
  )
  # No other user may be able to replace the folder, or anything in it. What find prints spoils the path's end.
  CDPATH= cd -P "$cordon_cache/${id}" 2>/dev/null && [ -O . ] && [ -O .. ] &&
    { [ -O ../.. ] || [ -n "$(find ../.. -prune -user 0)" ]; } &&
    pwd && exec find . .. ../.. -prune -perm -002 ! -perm -1000
) && [ "\${cordon_app##*/}" = ${id} ] || {
  echo "error: cannot unpack Cordon into a folder of your own at $cordon_cache. Check XDG_CACHE_HOME and free space." >&2
  exit 1
}
case $0 in /*) CORDON_LAUNCHER=$0 ;; *) CORDON_LAUNCHER=$PWD/$0 ;; esac
# Deno runs bytecode from its cache unchecked, so it gets one in that folder too.
export CORDON_LAUNCHER DENO_NO_UPDATE_CHECK=1 CORDON_HELD_DENO_DIR="\${DENO_DIR:-}" DENO_DIR="$cordon_app/cache"
${HOLD_VARIABLES}exec "$cordon_app/deno" run ${
    RUNTIME_FLAGS.join(" ")
  } --no-config --no-lock --no-npm --no-remote "$cordon_app/main.js" "$@"
`;

/** Two rewrites that halve the start-up of the quick commands, by keeping what is loaded lazily lazy. */
function lazier(code: string): string {
  return code
    // node:module is slow to load, and all that is still required after bundling is built in.
    .replace(
      /import ?\{ ?createRequire as (\w+) ?\} ?from ?"node:module";/,
      "const $1=()=>(id)=>process.getBuiltinModule(id);",
    )
    // Deno would read every chunk that a literal names, on each start.
    .replace(/\bimport\(("\.\/[^"]+")\)/g, "import(String($1))");
}

/**
 * Has each module that is loaded lazily import the quick commands, in a copy of the source. The bundler then puts their
 * code in one chunk, which loads 11 ms sooner than the fifty that it would make of it.
 */
function joinQuickCommands(source: string): void {
  const imports = QUICK.map((name) => `import ${JSON.stringify(`${source}/lib/${name}`)};\n`).join("");
  const lazy = filesIn(`${source}/lib`).flatMap((path) =>
    [...Deno.readTextFileSync(path).matchAll(/\bimport\("(\.[^"]+)"\)/g)]
      .map(([, name]) => absolute(name!, dirname(path)))
  );
  for (const path of new Set([...lazy, `${source}/lib/${QUICK[0]}`])) {
    Deno.writeTextFileSync(path, imports, { append: true });
  }
}

function filesIn(folder: string): string[] {
  return [...Deno.readDirSync(folder)]
    .flatMap(({ name, isDirectory }) => isDirectory ? filesIn(`${folder}/${name}`) : `${folder}/${name}`);
}

export async function buildSelfExtracting(root: string, output: string): Promise<void> {
  const work = realPath(Deno.makeTempDirSync({ prefix: "cordon-build-" }));
  const app = `${work}/app`;
  const step = async (...argv: string[]): Promise<void> =>
    expectSuccess(await run(argv, { env: Deno.env.toObject(), cwd: work, timeoutMs: 600_000 }), argv.join(" "), "");
  const bundle = (...args: string[]): Promise<void> => step(Deno.execPath(), "bundle", "--frozen-lockfile", ...args);
  try {
    await step("cp", "-R", ...["lib", "main.ts", "deno.json", "deno.lock"].map((name) => `${root}/${name}`), work);
    await bundle("--output", `${app}/relay.js`, "lib/isolation/inside/main.ts");
    joinQuickCommands(work);
    await bundle("--code-splitting", "--outdir", app, "main.ts");
    for (const name of listFolder(app)) {
      Deno.writeTextFileSync(`${app}/${name}`, lazier(Deno.readTextFileSync(`${app}/${name}`)));
    }
    Deno.copyFileSync(Deno.execPath(), `${app}/deno`);
    await step("tar", "-czf", `${work}/archive`, "-C", app, ...listFolder(app));

    const archive = Deno.readFileSync(`${work}/archive`);
    const id = new Uint8Array(await crypto.subtle.digest("SHA-256", archive)).toHex().slice(0, 16);
    writeAtomic(output, concat([utf8(header(id, header(id, 0).split("\n").length - 1)), archive]), 0o755);
  } finally {
    Deno.removeSync(work, { recursive: true });
  }
}

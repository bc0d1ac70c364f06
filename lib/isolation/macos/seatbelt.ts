import { AGENTS } from "../../agents/agents.ts";
import { fromUtf8 } from "../../base/bytes.ts";
import { CordonError } from "../../base/errors.ts";
import { exists } from "../../base/files.ts";
import type { Backend } from "../backend.ts";
import { isWithin } from "../../base/links.ts";
import { seatbeltProfile } from "./profile.ts";

const SANDBOX_EXEC = "/usr/bin/sandbox-exec";
const TEMPORARY_VARIABLES = ["TMPDIR", ...AGENTS.flatMap(({ temporaryVariable }) => temporaryVariable ?? [])];

export const seatbelt: Backend = {
  async prepare(plan, folders) {
    if (!exists(SANDBOX_EXEC)) {
      throw new CordonError(`isolation needs ${SANDBOX_EXEC}, which is missing`, "Run the program in a Linux machine.");
    }
    const temporary = `${folders.temporary}/tmp`;
    Deno.mkdirSync(temporary);
    const terminals = plan.captured ? [] : await ownTerminal();
    const { text, parameters } = seatbeltProfile(plan, { sockets: folders.sockets, temporary, terminals });
    const profile = `${folders.scratch}/profile.sb`;
    Deno.writeTextFileSync(profile, text);
    const defined = Object.entries(parameters).flatMap(([name, path]) => ["-D", `${name}=${path}`]);

    // Nothing can be mounted here, so the kept folder is the home folder, and toolchains are linked into it.
    const { home: real, state } = plan.places;
    const home = `${state}/home`;
    const shown = plan.rules.filter(({ path, access, reason }) =>
      access !== "none" && isWithin(path, real) && /^a toolchain|^isolate\./.test(reason)
    );
    return {
      attempts: [{ argv: [SANDBOX_EXEC, "-f", profile, ...defined] }],
      home,
      links: shown.map(({ path }) => ({ path: home + path.slice(real.length), target: path })),
      env: {
        HOME: home,
        ...Object.fromEntries(TEMPORARY_VARIABLES.map((name) => [name, temporary])),
        TMPPREFIX: `${temporary}/zsh`,
        // Apple's git and python3 keep a cache of paths, which they would also obey outside if it were the shared one.
        xcrun_db: `${temporary}/xcrun_db`,
        // Go would otherwise ask trustd, which is out of reach.
        GODEBUG: "x509sslcertoverrideplatform=1",
      },
      cache: `${temporary}/cordon-relay`,
      ownNetwork: false,
      mounts: [],
      replaceable: new Map(),
    };
  },

  fixFor(complaint) {
    return /sandbox_apply/.test(complaint)
      ? "Cordon is already inside a sandbox, and macOS does not nest them. Run it from an ordinary terminal."
      : "`log show --last 1m --predicate 'sender == \"Sandbox\"'` shows what macOS refused.";
  },
};

async function ownTerminal(): Promise<string[]> {
  if (!Deno.stdin.isTerminal()) return [];
  const { stdout } = await new Deno.Command("/usr/bin/tty", { stdin: "inherit", clearEnv: true }).output();
  return fromUtf8(stdout).match(/^\/dev\/\S+/) ?? [];
}

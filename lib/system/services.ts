import { basename, dirname } from "../base/paths.ts";
import { ownCommand } from "../base/own_command.ts";
import { findProgram, run } from "../base/subprocess.ts";
import { secretRefsOf } from "../config/entries.ts";
import type { Instance } from "../config/instance.ts";
import type { Config } from "../config/types/config.ts";
import type { Project } from "../project/project.ts";
import { toolEnvironment } from "../secrets/tool_environment.ts";
import { launchd } from "./launchd.ts";
import type { ServiceManager, ServiceSpec, Tool } from "./service_manager.ts";
import { systemd } from "./systemd.ts";

const STANDARD_PATH = ["/opt/homebrew/bin", "/usr/local/bin", "/usr/bin", "/bin", "/usr/sbin", "/sbin"];
/** Settings that say where things are. No credential is among them: a unit's variables are readable by others. */
const CARRIED = ["XDG_CONFIG_HOME", "XDG_CACHE_HOME", "DENO_DIR", "OP_ACCOUNT", "OP_CONFIG_DIR"];
const RESTART_SECONDS = 30;
// A start costs three requests for each 1Password secret, and the smallest plan allows 1,000 a day. At this pace a
// service that fails all day uses 432 of them.
const RESTART_SECONDS_PER_OP_SECRET = 600;

export function serviceManager(): ServiceManager {
  return Deno.build.os === "darwin" ? launchd : systemd;
}

export function managerTool(config?: Config): Tool {
  return (...args) => run([serviceManager().program, ...args], { env: toolEnvironment(config), timeoutMs: 100_000 });
}

/** A name made from the namespace, and from the config's own name unless that is the usual one. */
export function defaultServiceName({ namespace, configPath }: Instance): string {
  const file = basename(configPath);
  const name = file === "cordon.toml" ? namespace : `${namespace}-${file.replace(/\.toml$/, "")}`;
  return name.replace(/[^\w-]+/g, "-").slice(-100).replace(/^-+/, "");
}

export function restartSeconds(config: Config): number {
  const references = secretRefsOf(config).filter(({ source }) => source === "1password");
  return new Set(references.map((ref) => JSON.stringify(ref))).size * RESTART_SECONDS_PER_OP_SECRET || RESTART_SECONDS;
}

export function serviceSpec(name: string, { instance: { configPath }, config }: Project): ServiceSpec {
  const commands = secretRefsOf(config).flatMap((secret) =>
    secret.source === "command" && !secret.argv[0]!.includes("/") ? secret.argv[0]! : []
  );
  // Not the whole of today's PATH, which may hold folders that an agent can write to.
  const folders = ["op", "secret-tool", ...commands].flatMap((program) => findProgram(program) ?? []).map(dirname);
  const carried = CARRIED.flatMap((key) => Deno.env.get(key) ? [[key, Deno.env.get(key)!]] : []);
  return {
    name,
    argv: [...ownCommand(), "start", "--config", configPath],
    folder: dirname(configPath),
    env: {
      PATH: [...new Set([...folders, ...STANDARD_PATH])].join(":"),
      ...Object.fromEntries(carried),
      // The service manager may hand out the user's own, which Deno would apply to Cordon.
      NODE_OPTIONS: "",
    },
    restartSeconds: restartSeconds(config),
  };
}

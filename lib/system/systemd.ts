import { fromUtf8 } from "../base/bytes.ts";
import { CordonError } from "../base/errors.ts";
import { expectSuccess, run } from "../base/subprocess.ts";
import { configHome } from "../config/instance.ts";
import type { ServiceManager, ServiceState, Tool } from "./service_manager.ts";

const unit = (name: string): string => `cordon-${name}.service`;

/** A double-quoted word in which no specifier expands. */
function quoted(text: string): string {
  const escaped = text.replace(/[\\"]/g, "\\$&").replaceAll("%", "%%");
  return `"${escaped.replace(/[\0-\x1f\x7f]/g, (char) => `\\x${char.charCodeAt(0).toString(16).padStart(2, "0")}`)}"`;
}

function commandLine(argv: readonly string[]): string {
  // systemd refuses quotes and backslashes in a program's path, but not in its arguments.
  const [program = "", ...args] = /['"\\]/.test(argv[0]!) ? ["/bin/sh", "-c", 'exec "$@"', "sh", ...argv] : argv;
  return [quoted(program), ...args.map((arg) => quoted(arg).replaceAll("$", "$$$$"))].join(" ");
}

/** The setting takes no quotes; a final slash keeps a trailing space or backslash from being read as syntax. */
function workingDirectory(folder: string): string {
  if (/[\0-\x1f]/.test(folder)) throw new CordonError("systemd cannot name a folder with a line break", "Rename it.");
  return folder.replaceAll("%", "%%").replace(/[ \\]$/, "$&/");
}

async function systemctl(tool: Tool, ...args: string[]): Promise<void> {
  const fix = "Check that systemd runs a session for this user: `systemctl --user status`.";
  expectSuccess(await tool("--user", ...args), `systemctl --user ${args.join(" ")}`, fix);
}

async function activity(tool: Tool, name: string): Promise<"active" | "activating" | "other"> {
  const { code, stdout } = await tool("--user", "is-active", unit(name));
  return code === 0 ? "active" : fromUtf8(stdout).trim() === "activating" ? "activating" : "other";
}

/** While a unit waits to be restarted, a start would block until RestartSec has passed. Tells whether it is running. */
async function cancelRestartDelay(tool: Tool, name: string): Promise<boolean> {
  const was = await activity(tool, name);
  if (was === "activating") await systemctl(tool, "stop", unit(name));
  return was === "active";
}

/** A systemd user unit. */
export const systemd: ServiceManager = {
  program: "systemctl",
  label: unit,
  file: (name) => `${configHome()}/systemd/user/${unit(name)}`,
  logCommand: (name) => `journalctl --user -u ${unit(name)}`,

  render: ({ name, argv, folder, env, restartSeconds }) =>
    [
      "[Unit]",
      `Description=Cordon credential proxy (${name})`,
      "",
      "[Service]",
      "Type=exec",
      `ExecStart=${commandLine(argv)}`,
      "ExecReload=/bin/sh -c 'kill -HUP $MAINPID'",
      `WorkingDirectory=${workingDirectory(folder)}`,
      ...Object.entries(env).map(([key, value]) => `Environment=${quoted(`${key}=${value}`)}`),
      "Restart=on-failure",
      `RestartSec=${restartSeconds}`,
      "",
      "[Install]",
      "WantedBy=default.target",
      "",
    ].join("\n"),

  followLog(name, env) {
    const since = `--since=@${Math.floor(Date.now() / 1000)}`;
    const argv = ["journalctl", "--user", "-u", unit(name), since, "--lines=100", "--output=cat", "--quiet"];
    return async () => fromUtf8((await run(argv, { env })).stdout);
  },

  // With Type=exec a start returns once the program runs, so "activating" after it is the wait before a restart.
  state: async (tool, name): Promise<ServiceState> => await activity(tool, name) === "active" ? "running" : "stopped",

  async activate(tool, name) {
    await systemctl(tool, "daemon-reload");
    const wasActive = await cancelRestartDelay(tool, name);
    await systemctl(tool, "enable", "--now", unit(name));
    if (wasActive) await systemctl(tool, "restart", unit(name));
  },

  async deactivate(tool, name, removeFile) {
    await systemctl(tool, "disable", "--now", unit(name));
    removeFile();
    await systemctl(tool, "daemon-reload");
  },

  async start(tool, name) {
    await cancelRestartDelay(tool, name);
    await systemctl(tool, "start", unit(name));
  },

  stop: (tool, name) => systemctl(tool, "stop", unit(name)),
};

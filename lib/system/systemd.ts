import { CordonError } from "../base/errors.ts";
import { expectSuccess } from "../base/subprocess.ts";
import { configHome } from "../config/instance.ts";
import type { ServiceManager, Tool } from "./service_manager.ts";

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

  async activate(tool, name) {
    await systemctl(tool, "daemon-reload");
    const wasActive = (await tool("--user", "is-active", unit(name))).code === 0;
    await systemctl(tool, "enable", "--now", unit(name));
    if (wasActive) await systemctl(tool, "restart", unit(name));
  },

  async deactivate(tool, name, removeFile) {
    await systemctl(tool, "disable", "--now", unit(name));
    removeFile();
    await systemctl(tool, "daemon-reload");
  },

  start: (tool, name) => systemctl(tool, "start", unit(name)),
  stop: (tool, name) => systemctl(tool, "stop", unit(name)),
};

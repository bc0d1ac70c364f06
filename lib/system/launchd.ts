import { EMPTY, fromUtf8, readAtMost } from "../base/bytes.ts";
import { CordonError } from "../base/errors.ts";
import { ifPresent } from "../base/files.ts";
import { dirname } from "../base/paths.ts";
import { shellWord } from "../base/shell.ts";
import { expectSuccess } from "../base/subprocess.ts";
import { pollUntil, sleep } from "../base/time.ts";
import { homeFolder } from "../config/instance.ts";
import type { ServiceManager, ServiceState, Tool } from "./service_manager.ts";

const BUSY = 5;
// launchd can stay busy with a label for about 5 s after a bootout. These attempts span 13 s.
const ATTEMPTS = 12;
const MAX_LOG = 64 * 1024;
const FIX = "Run this in a desktop login session, not over SSH.";

const label = (name: string): string => `cordon.${name}`;
const domain = (): string => `gui/${Deno.uid()}`;
const target = (name: string): string => `${domain()}/${label(name)}`;
const plistFile = (name: string): string => `${homeFolder()}/Library/LaunchAgents/${label(name)}.plist`;
const logFile = (name: string): string => `${homeFolder()}/Library/Logs/cordon/${name}.log`;

type Value = string | number | boolean | readonly string[] | { readonly [key: string]: Value };

function xmlText(text: string): string {
  if (/[\0-\x08\v\f\x0e-\x1f]/.test(text)) {
    throw new CordonError("a plist cannot hold a control character", "Rename the path.");
  }
  return text.replace(/[&<>\r]/g, (char) => `&#${char.charCodeAt(0)};`);
}

function plistLines(value: Value): string[] {
  if (typeof value === "string") return [`<string>${xmlText(value)}</string>`];
  if (typeof value === "number") return [`<integer>${value}</integer>`];
  if (typeof value === "boolean") return [`<${value}/>`];
  const [tag, inner] = Array.isArray(value)
    ? ["array", value.flatMap(plistLines)]
    : ["dict", Object.entries(value).flatMap(([key, item]) => [`<key>${xmlText(key)}</key>`, ...plistLines(item)])];
  return [`<${tag}>`, ...inner.map((line) => `  ${line}`), `</${tag}>`];
}

async function isLoaded(tool: Tool, name: string): Promise<boolean> {
  return (await tool("print", target(name))).code === 0;
}

/** Apple does not promise the format of `print`, so text that is not recognised decides nothing. */
async function state(tool: Tool, name: string): Promise<ServiceState> {
  const { code, stdout } = await tool("print", target(name));
  const text = fromUtf8(stdout);
  if (/^\s*pid = \d+$/m.test(text)) return "running";
  return code !== 0 || /^\s*last (?:exit code = \d|terminating signal|exit reason)/m.test(text) ? "stopped" : "unknown";
}

async function reload(tool: Tool, name: string): Promise<void> {
  await unload(tool, name);
  await load(tool, name);
}

async function unload(tool: Tool, name: string): Promise<void> {
  if (!await isLoaded(tool, name)) return;
  const output = await tool("bootout", target(name));
  // bootout returns before the job is gone, and may report an error for a job that then goes.
  if (await pollUntil(10_000, async () => !await isLoaded(tool, name))) return;
  throw new CordonError(`launchd did not unload ${label(name)}: ${output.stderr}`, FIX);
}

async function load(tool: Tool, name: string): Promise<void> {
  Deno.mkdirSync(dirname(logFile(name)), { recursive: true, mode: 0o700 });
  await tool("enable", target(name));
  for (let attempt = 1;; attempt++) {
    const output = await tool("bootstrap", domain(), plistFile(name));
    if (output.code !== BUSY || attempt === ATTEMPTS) return expectSuccess(output, "launchctl bootstrap", FIX);
    await sleep(200 * attempt);
  }
}

/** A launchd user agent. */
export const launchd: ServiceManager = {
  program: "launchctl",
  label,
  file: plistFile,
  logCommand: (name) => `tail -f ${shellWord(logFile(name))}`,

  render: ({ name, argv, folder, env, restartSeconds }) =>
    [
      '<?xml version="1.0" encoding="UTF-8"?>',
      '<!DOCTYPE plist PUBLIC "-//Apple//DTD PLIST 1.0//EN" "http://www.apple.com/DTDs/PropertyList-1.0.dtd">',
      '<plist version="1.0">',
      ...plistLines({
        Label: label(name),
        ProgramArguments: argv,
        WorkingDirectory: folder,
        EnvironmentVariables: env,
        RunAtLoad: true,
        KeepAlive: { SuccessfulExit: false },
        ThrottleInterval: restartSeconds,
        // The default of 256 would allow only a few dozen clients.
        SoftResourceLimits: { NumberOfFiles: 24_576 },
        StandardOutPath: logFile(name),
        StandardErrorPath: logFile(name),
        Umask: 0o077,
      }),
      "</plist>",
      "",
    ].join("\n"),

  followLog(name) {
    const start = ifPresent(() => Deno.statSync(logFile(name)).size) ?? 0;
    return async () => {
      using file = await Deno.open(logFile(name));
      await file.seek(Math.max(start, (await file.stat()).size - MAX_LOG), Deno.SeekMode.Start);
      return fromUtf8(await readAtMost(file, 2 * MAX_LOG) ?? EMPTY);
    };
  },

  state,
  activate: reload,

  async deactivate(tool, name, removeFile) {
    await unload(tool, name);
    removeFile();
  },

  async start(tool, name) {
    // Not `kickstart`, which blocks until ThrottleInterval has passed. A job that is loaded anew has no throttle.
    if (await state(tool, name) !== "running") await reload(tool, name);
  },

  stop: unload,
};

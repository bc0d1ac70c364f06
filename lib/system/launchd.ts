import { CordonError } from "../base/errors.ts";
import { dirname } from "../base/paths.ts";
import { shellWord } from "../base/shell.ts";
import { expectSuccess } from "../base/subprocess.ts";
import { pollUntil, sleep } from "../base/time.ts";
import { homeFolder } from "../config/instance.ts";
import type { ServiceManager, Tool } from "./service_manager.ts";

const BUSY = 5;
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
    if (output.code !== BUSY || attempt === 5) return expectSuccess(output, "launchctl bootstrap", FIX);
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

  async activate(tool, name) {
    await unload(tool, name);
    await load(tool, name);
  },

  async deactivate(tool, name, removeFile) {
    await unload(tool, name);
    removeFile();
  },

  async start(tool, name) {
    if (await isLoaded(tool, name)) expectSuccess(await tool("kickstart", target(name)), "launchctl kickstart", FIX);
    else await load(tool, name);
  },

  stop: unload,
};

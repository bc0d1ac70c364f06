import type { Environment, Output } from "../base/subprocess.ts";

/** What a service manager is asked to run. */
export interface ServiceSpec {
  readonly name: string;
  /** With an absolute program. */
  readonly argv: readonly string[];
  readonly folder: string;
  readonly env: Environment;
  readonly restartSeconds: number;
}

/** Runs a manager's own command-line tool with these arguments. */
export type Tool = (...args: string[]) => Promise<Output>;

/** "stopped" includes the wait before a restart. */
export type ServiceState = "running" | "stopped" | "unknown";

/** launchd or systemd, for the current user. */
export interface ServiceManager {
  readonly program: string;
  /** The manager's own name for a service. */
  label(name: string): string;
  file(name: string): string;
  render(spec: ServiceSpec): string;
  /** Where to read the service's log, as a shell line. */
  logCommand(name: string): string;
  /** Gives a function that reads what the service has logged since this call. */
  followLog(name: string, env: Environment): () => Promise<string>;
  state(tool: Tool, name: string): Promise<ServiceState>;
  /** Registers a file that has just been written, and starts or restarts the service. */
  activate(tool: Tool, name: string): Promise<void>;
  /** Stops and unregisters the service, and calls `removeFile` at the right moment. */
  deactivate(tool: Tool, name: string, removeFile: () => void): Promise<void>;
  /** Does not wait out a restart delay. */
  start(tool: Tool, name: string): Promise<void>;
  stop(tool: Tool, name: string): Promise<void>;
}

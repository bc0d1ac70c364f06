import { exists, type FileChanges, listFolder, readText } from "../base/files.ts";
import { baseFolder, type Instance } from "../config/instance.ts";
import { loadUncheckedConfig } from "../config/load.ts";
import type { Config } from "../config/types/config.ts";

/** What is remembered of an instance that has been set up or started. Whether it runs is never taken from here. */
export interface Registration {
  readonly config: string;
  readonly namespace: string;
  readonly port: number;
  /** Its control socket when it last ran. */
  readonly socket?: string;
}

export function registryFolder(): string {
  return `${baseFolder()}/instances`;
}

export function register(changes: FileChanges, instance: Instance, port: number, socket?: string): void {
  const entry: Registration = { config: instance.configPath, namespace: instance.namespace, port, socket };
  changes.write(`${registryFolder()}/${instance.id}.json`, JSON.stringify(entry) + "\n", 0o600);
}

export function registrationOf({ id }: Pick<Instance, "id">): Registration | undefined {
  try {
    const entry = JSON.parse(readText(`${registryFolder()}/${id}.json`) ?? "") as Registration;
    return typeof entry.config === "string" ? entry : undefined;
  } catch {
    return undefined;
  }
}

export function registrations(): Registration[] {
  return listFolder(registryFolder()).filter((name) => name.endsWith(".json"))
    .flatMap((name) => registrationOf({ id: name.slice(0, -".json".length) }) ?? []);
}

/** Registers an instance that has never been set up or started. */
export function registerIfNew(changes: FileChanges, instance: Instance, port: number): void {
  if (!registrationOf(instance)) register(changes, instance, port);
}

/** The registered instances whose config is still there. `config` is unchecked, and undefined if it does not load. */
export function knownProjects(): Promise<{ registration: Registration; config: Config | undefined }[]> {
  return Promise.all(
    registrations().filter(({ config }) => exists(config)).map(async (registration) => ({
      registration,
      config: await loadUncheckedConfig(registration.config).catch(() => undefined),
    })),
  );
}

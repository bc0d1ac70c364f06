// Whether a service that was told to start really answers, and what may keep it from that.

import { absolute } from "../base/paths.ts";
import { sleep } from "../base/time.ts";
import { parseAuthority } from "../config/authority.ts";
import { secretRefsOf } from "../config/entries.ts";
import { homeFolder, type Instance } from "../config/instance.ts";
import type { Config } from "../config/types/config.ts";
import { liveStatus } from "../daemon/control.ts";
import { probeHealth } from "../daemon/health.ts";
import type { ServiceState } from "./service_manager.ts";

const POLL_MS = 200;
// macOS asks before a program may read these, and an agent under launchd has no window to ask in.
const GUARDED_FOLDERS = [
  "Documents",
  "Desktop",
  "Downloads",
  "Library/Mobile Documents",
  "Library/CloudStorage",
  "/Volumes",
];
const LAN_HOST =
  /^(?:10|192\.168|172\.(?:1[6-9]|2\d|3[01])|169\.254)\.[\d.]+$|^f[cde]\w\w:|\.(?:local|lan|home\.arpa)$|^(?!localhost$)[^.:]+$/;

export const LAN_ADVICE =
  "macOS can deny a service the local network (LAN). Allow Cordon under System Settings > Privacy & Security > Local Network.";

/** Waits until the instance answers on its port, its process has ended, or the time is up. */
export async function awaitService(
  instance: Instance,
  state: () => Promise<ServiceState>,
  timeoutMs: number,
): Promise<"answers" | "ended" | "silent"> {
  for (const deadline = performance.now() + timeoutMs;; await sleep(POLL_MS)) {
    if (await state() === "stopped") return "ended";
    // By way of the control socket, since another Cordon on the port would answer /health too.
    const status = await liveStatus(instance).catch(() => undefined);
    if (status && await probeHealth(status.port) === "healthy") return "answers";
    if (performance.now() >= deadline) return "silent";
  }
}

/** What macOS may deny a service and not a terminal; nothing elsewhere. `paths` are those of its command line. */
export function privacyAdvice(config: Config | undefined, paths: readonly string[]): string[] {
  if (Deno.build.os !== "darwin") return [];
  const files = secretRefsOf(config).flatMap((ref) => ref.source === "file" ? ref.path : []);
  const roots = [config?.tls, ...config?.listeners ?? []].map((owner) => owner?.upstream_ca_path);
  const needed = [...paths, ...files, ...roots, config?.tls.ca_key_path, config?.audit?.path];
  const guarded = GUARDED_FOLDERS.map((folder) => absolute(folder, homeFolder()))
    .filter((folder) => needed.some((path) => path?.startsWith(`${folder}/`)));
  const access = "or give Cordon access under System Settings > Privacy & Security > Full Disk Access";
  return [
    guarded.length > 0
      ? `macOS can deny a service ${guarded.join(" and ")}, where this one has files. Move them, ${access}.`
      : `macOS can deny a service the files in ~/Documents and ~/Desktop. If it needs any, move them, ${access}.`,
    LAN_ADVICE,
  ];
}

/** Whether a config names a host that looks to be on the local network. */
export function usesLan({ routes, listeners, upstream_proxy }: Config): boolean {
  return [
    ...routes.map(({ match }) => match.host),
    ...listeners.map(({ upstream }) => parseAuthority(upstream)?.host),
    upstream_proxy && URL.parse(upstream_proxy.url)?.hostname,
  ].some((host) => host !== undefined && LAN_HOST.test(host));
}

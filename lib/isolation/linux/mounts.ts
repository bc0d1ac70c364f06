// A plan's rules as bubblewrap's mounts. Nothing is mounted on a path that does not exist, since that would leave a
// placeholder file behind in the project.

import { utf8 } from "../../base/bytes.ts";
import { dirname } from "../../base/paths.ts";
import type { Prepared, RunFolders } from "../backend.ts";
import { entriesIn, inspect, isWithin, isWithinAny } from "../../base/links.ts";
import { accessAt, outerFirst, pinnedFolders, type Plan, sourceOf } from "../plan/plan.ts";
import { rebuiltFolders } from "./rebuilt.ts";
import { type Content, systemFiles } from "./system_files.ts";

const FRESH = ["/tmp", "/var/tmp", "/run"];
/** Root owns the kernel's settings, so it needs no capability to write them, and some name a program to run outside. */
const KERNEL_SETTINGS = ["sys", "fs", "acpi", "scsi", "driver", "dynamic_debug"].map((name) => `/proc/${name}`);
/** The system mounts this on first use, and that mount would be writable. */
const BINARY_FORMATS = "/proc/sys/fs/binfmt_misc";

interface Mount {
  readonly path: string;
  /** bwrap's option, and its source if it takes one. */
  readonly how: readonly string[];
}

export interface Mounts extends Pick<Prepared, "mounts" | "replaceable" | "finish"> {
  readonly args: readonly string[];
}

/** The writable folders that last for one run, by their names in the sandbox's own folder. */
export function passingFolders(home: string): Record<string, string> {
  return { temp: "/tmp", "var-temp": "/var/tmp", home };
}

export function mountsFor(plan: Plan, { scratch, sockets }: RunFolders): Mounts {
  const { home, writable } = plan.places;
  const rules = plan.rules.filter(({ kind }) => kind !== "absent");
  const mounts = new Map<string, Mount>();
  const mount = (path: string, ...how: string[]): void => void mounts.set(path, { path, how });
  const bind = (path: string, option: string): void => mount(path, option, sourceOf(rules, path));
  const inodeAt = (path: string): number | undefined => inspect(sourceOf(rules, path))?.ino ?? undefined;
  const standIns = new Map<string, Content>();
  const standIn = (path: string, content: Content): void => {
    const source = `${scratch}/${standIns.size}`;
    standIns.set(source, content);
    // A script's stand-in must run too.
    Deno.writeTextFileSync(source, "", { mode: 0o644 | (inspect(path)?.mode ?? 0) & 0o111 });
    mount(path, "--ro-bind", source);
  };

  for (const { path, target } of plan.links) if (!FRESH.includes(path)) mount(path, "--symlink", target);
  for (const path of FRESH) mount(path, "--tmpfs");
  // Not in memory, so that work which is left there can be kept.
  for (const [name, path] of Object.entries(passingFolders(home))) {
    Deno.mkdirSync(`${scratch}/${name}`);
    mount(path, "--bind", `${scratch}/${name}`);
  }
  mount("/proc", "--proc");
  if (Deno.uid() === 0) {
    for (const path of KERNEL_SETTINGS.filter(inspect)) mount(path, "--ro-bind", path);
    if (inspect(BINARY_FORMATS)) mount(BINARY_FORMATS, "--tmpfs");
  }
  mount("/dev", "--dev");
  mount(sockets, "--ro-bind", sockets);
  for (const path of pinnedFolders(rules)) bind(path, "--bind");

  const rebuilt = rebuiltFolders(plan);
  for (const folder of rebuilt) {
    for (const { name, isSymlink } of entriesIn(sourceOf(rules, folder))) {
      const path = `${folder}/${name}`;
      if (isSymlink) mount(path, "--symlink", Deno.readLinkSync(sourceOf(rules, path)));
      else bind(path, "--ro-bind-try");
    }
  }
  for (const folder of rebuilt) mount(folder, "--tmpfs");
  const emptied = [...rebuilt];
  for (const { path, access, kind, standIn: text = "" } of rules) {
    if (path === home) continue;
    if (access === "none" && kind === "file") standIn(path, () => text);
    else if (access === "none" || rebuilt.includes(path)) mount(path, "--tmpfs");
    else bind(path, access !== "write" ? "--ro-bind" : isWithin(path, "/dev") ? "--dev-bind" : "--bind");
    if (access === "none" && kind === "folder") emptied.push(path);
  }
  for (const [path, content] of systemFiles(plan)) standIn(path, content);
  for (const path of foldersOnTheWay([...mounts.keys()], home)) {
    mount(path, "--tmpfs");
    emptied.push(path);
  }

  // A mount goes when the file that it lies on is replaced. In a private copy, nothing outside replaces one.
  const mountPoint = (path: string): string => sourceOf(rules.filter((rule) => rule.path !== path), path);
  const replaceable = plan.rules.filter(({ path, access, kind, mustHold, source }) =>
    (mustHold || kind !== "absent") && (access !== "write" || source) && !rebuilt.includes(dirname(path)) &&
    mountPoint(path) === path &&
    (mustHold || (access === "none" && kind === "file") || accessAt(rules, dirname(path)) === "write")
  );
  const ordered = outerFirst([...mounts.values()]);
  return {
    async finish() {
      for (const [source, content] of standIns) {
        const made = await content();
        Deno.writeFileSync(source, typeof made === "string" ? utf8(made) : made);
      }
    },
    args: [
      ...ordered.flatMap(({ path, how }) => [...how, path]),
      ...["/", ...emptied].flatMap((path) => ["--remount-ro", path]),
    ],
    mounts: ordered.filter(({ path, how }) => how[0] !== "--symlink" && isWithinAny(path, writable))
      .map(({ path, how }) => ({ path, inode: how[1] === sourceOf(rules, path) ? inodeAt(path) : undefined })),
    replaceable: new Map(replaceable.map((rule) => [rule, inspect(rule.path)?.ino])),
  };
}

/**
 * The folders that exist inside only to lead to a mount, as ~/code does to ~/code/app. They are made read-only, since
 * a worktree beside the project would otherwise be lost at exit. Tools must be able to write to ~/.config and its like.
 */
function foldersOnTheWay(mounted: readonly string[], home: string): Set<string> {
  const tops = mounted.flatMap((path) => {
    const fresh = [home, ...FRESH].find((folder) => path.startsWith(`${folder}/`));
    const name = fresh && path.slice(fresh.length + 1).split("/")[0]!;
    return name && !(fresh === home && name.startsWith(".")) ? `${fresh}/${name}` : [];
  });
  return new Set(tops.filter((path) => !mounted.includes(path)));
}

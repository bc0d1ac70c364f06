// Looks at the machine, and gives the plan its facts.

import { grantsFolder } from "../../auth/tokens/grant_lock.ts";
import { dirname } from "../../base/paths.ts";
import { baseFolder, type Instance } from "../../config/instance.ts";
import type { Config } from "../../config/types/config.ts";
import { loaderPaths } from "../../clients/node.ts";
import type { SetupAgent } from "../../agents/agent.ts";
import { AGENTS, SETUP_AGENTS } from "../../agents/agents.ts";
import { usersFolder } from "../../agents/folders.ts";
import { backupOf } from "../../agents/settings/settings_file.ts";
import { withoutKeys } from "../../import/masks.ts";
import { toolEnvironment } from "../../secrets/tool_environment.ts";
import { gitControlPaths, linkedRepository, repositoryOf } from "./git.ts";
import { filesOf } from "./hazards.ts";
import { entriesIn, inspect, isWithin, isWithinAny, linkWithin, trace } from "../../base/links.ts";
import { linkedFrom } from "./linked.ts";
import type { Places } from "./places.ts";
import type { Ports } from "./ports.ts";
import type { Facts, Item } from "../plan/plan.ts";
import { PROTECTED_NAMES } from "./project_files.ts";
import { relayRuntime } from "../launch/runtime.ts";
import { findToolchains } from "./toolchains.ts";
import { textAt, untrustedFolders } from "./trust.ts";

const SYSTEM_FOLDERS = Deno.build.os === "darwin"
  ? [
    ..."/usr /bin /sbin /opt /nix /etc /System/Library /System/Cryptexes /System/Volumes/Preboot/Cryptexes".split(" "),
    ..."/Library/Apple /Library/Developer /Library/Frameworks /Library/Java /Applications/Xcode.app".split(" "),
    ..."/var/select /var/db/timezone /var/db/dyld /var/db/xcode_select_link".split(" "),
    // Apple's git and python3 read this, and load from all of the chosen Xcode, whatever its name.
    "/Library/Preferences/com.apple.dt.Xcode.plist",
    trace("/var/db/xcode_select_link").path.replace(/(?<=\.app)\/Contents\/Developer$/, ""),
  ]
  : "/usr /etc /bin /sbin /lib /lib32 /lib64 /libx32 /opt /sys /nix/store /snap /home/linuxbrew/.linuxbrew".split(" ");

const LOGINS = [
  ...".ssh .gnupg .aws .azure .kube .docker .netrc .npmrc .pypirc .pgpass .git-credentials .vault-token".split(" "),
  ...".password-store .1password .op .config/op .config/gcloud .config/gh .local/share/keyrings".split(" "),
  ...".cargo/credentials.toml Library/Keychains".split(" "),
];

export interface SurveyRequest {
  readonly instance: Instance;
  readonly config: Config;
  readonly places: Places;
  readonly program: string | undefined;
  readonly ports: Ports;
  /** What git's settings name, the user's own included. */
  readonly obeyedByGit: readonly string[];
}

export function survey(request: SurveyRequest): Facts {
  const { instance, config, places, program } = request;
  const { home, writable } = places;
  const outer = toolEnvironment(config);
  const needed = [...systemItems(), ...clientFiles(instance, config).map((path) => item(path, "made for clients"))];
  const files = filesOf(config);
  const secrets = [
    ...[baseFolder(), grantsFolder()].map((path) => item(path, "Cordon's keys and tokens")),
    ...files.filter(({ secret }) => secret).map(({ path, role }) => mustHoldItem(path, role)),
    ...agentSecrets(instance, places),
    // Root owns these, and an owner needs no capability to read.
    ...Deno.uid() === 0 ? privateIn(trace("/etc").path).map((path) => mustHoldItem(path, "private to root")) : [],
  ];
  const sockets = [outer.SSH_AUTH_SOCK, outer.XDG_RUNTIME_DIR, outer.DOCKER_HOST, outer.DBUS_SESSION_BUS_ADDRESS]
    .flatMap((value) => /^(?:unix:(?:\/\/|path=))?(\/[^,]*)/.exec(value ?? "")?.[1] ?? []);
  const untrusted = untrustedFolders(places);
  const toolchains = findToolchains({ home, env: outer, program, visible: [...writable, ...SYSTEM_FOLDERS] })
    .filter((traced) => !linkWithin(traced, untrusted));
  return {
    ...request.ports,
    places,
    needed,
    toolchains,
    protect: protectedItems(request),
    secrets,
    logins: [...LOGINS.map((name) => `${home}/${name}`), ...agentLogins(home), ...sockets].map(trace),
    nested: config.isolate?.nested ?? false,
    bundle: config.tls.enabled ? instance.bundlePath : undefined,
  };
}

/** What programs outside run or obey. */
function protectedItems({ instance, config, places: { writable }, obeyedByGit }: SurveyRequest): Item[] {
  const repositories = writable.map((folder) => repositoryOf(folder) ?? linkedRepository(folder, writable));
  const named = [
    item(instance.configPath, "the config"),
    ...writable.flatMap((folder) => PROTECTED_NAMES.map((name) => item(`${folder}/${name}`, "obeyed outside"))),
  ];
  const controls = repositories.flatMap((repository, i) => repository ? gitControlPaths(writable[i]!, repository) : []);
  const others = [
    ...[...controls, ...obeyedByGit].map((path) => item(path, "obeyed by git")),
    ...filesOf(config).filter(({ secret }) => !secret).map(({ path, role }) => mustHoldItem(path, role)),
  ];
  others.push(...linkedFrom([...named, ...others], writable));

  const gitFolders = repositories.flatMap((repository) => repository?.common ?? []);
  // A named file is read only when something starts, which leaves time for the report. The others are obeyed at once.
  const yields = ({ path, kind }: Item): boolean =>
    kind === "folder"
      ? !isWithinAny(path, gitFolders) && ![...writable, ...gitFolders].some((folder) => isWithin(folder, path))
      : !others.some((other) => other.path === path);
  return [...named, ...others].map((protect) => ({ ...protect, yieldsToGit: yields(protect) }));
}

/** What every sandbox shows. */
export function systemItems(): Item[] {
  return [
    ...SYSTEM_FOLDERS.map((path) => item(path, "the system")),
    ...relayRuntime().paths.map((path) => item(path, "Cordon's relay")),
  ];
}

function item(path: string, reason: string): Item {
  return { ...trace(path), reason };
}

function mustHoldItem(path: string, reason: string): Item {
  return { ...item(path, reason), mustHold: true };
}

/** What Cordon's variables may name. The certificates are shown singly, as keys lie beside them. */
function clientFiles({ folder, bundlePath }: Instance, { tls }: Config): string[] {
  return [`${folder}/clients`, `${folder}/google`, bundlePath, ...loaderPaths(), tls.ca_cert_path ?? []].flat();
}

/** In the folder that this shell chooses, and in the usual one. */
function agentLogins(home: string): string[] {
  return AGENTS.flatMap(({ folders }) => folders).flatMap((folder) =>
    [...new Set([`${home}/${folder.path}`, usersFolder(folder)])]
      .flatMap((path) => folder.logins?.map((name) => `${path}/${name}`) ?? [])
  );
}

/** Agents' settings hold a lasting token, and their backups and logins may hold real keys. */
function agentSecrets(instance: Instance, { project, read, write }: Places): Item[] {
  const shown = [...read, ...write].filter(({ kind }) => kind === "folder").map(({ path }) => path);
  const owners: Instance[] = [project, ...shown]
    .map((folder) => ({ ...instance, scope: "project", configPath: `${folder}/cordon.toml`, worktree: undefined }));
  owners.push({ ...instance, scope: "user" });
  return Object.values(SETUP_AGENTS).flatMap((agent) =>
    owners.flatMap((owner) => {
      const file = agent.file(owner);
      // The user's own logins are among LOGINS, which the config may ask for by name.
      const companions = Object.keys(owner.scope === "user" ? {} : agent.companions ?? {});
      const logins = [backupOf(file), ...companions.map((name) => `${dirname(file)}/${name}`)];
      return [
        { ...item(file, "an agent's token"), standIn: withoutKeys(withoutVariables(agent, file)) },
        ...logins.map((path) => item(path, "an agent's login")),
      ];
    })
  ).map((secret) => ({ ...secret, mustHold: secret.kind === "file" }));
}

/** Settings that are more than variables, such as what the agent may do, stay in force. */
function withoutVariables({ privateFolder, empty, read, remove }: SetupAgent, file: string): string {
  try {
    // A link could lead to a secret, whose stand-in this would then be.
    const text = privateFolder || inspect(file)?.isSymlink ? "" : textAt(trace(file).path);
    return (text && remove(text, { written: read(text, file), backup: undefined })) || empty;
  } catch {
    return empty;
  }
}

/** What not every user may read. */
function privateIn(folder: string): string[] {
  return entriesIn(folder).flatMap(({ name, isSymlink, isDirectory }) => {
    const path = `${folder}/${name}`;
    if (isSymlink) return [];
    return ((inspect(path)?.mode ?? 0o4) & 0o4) === 0 ? [path] : isDirectory ? privateIn(path) : [];
  });
}

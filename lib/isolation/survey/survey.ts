// Looks at the machine, and gives the plan its facts.

import { grantsFolder } from "../../auth/tokens/grant_lock.ts";
import { CordonError } from "../../base/errors.ts";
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
import { gitControlPaths, repositoryOf } from "./git.ts";
import { filesOf } from "./hazards.ts";
import { entriesIn, inspect, linkWithin, trace } from "../paths.ts";
import { linkedFrom } from "./linked.ts";
import type { Places } from "./places.ts";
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
  readonly publish: readonly number[];
  /** What git's settings name, the user's own included. */
  readonly obeyedByGit: readonly string[];
}

export function survey(request: SurveyRequest): Facts {
  const { instance, config, places, program } = request;
  const { home, writable } = places;
  const outer = toolEnvironment(config);
  const needed = [...systemItems(), ...clientFiles(instance, config).map((path) => item(path, "made for clients"))];
  const files = filesOf(config);
  const protect = [
    item(instance.configPath, "the config"),
    ...writable.flatMap((folder) => {
      const repository = repositoryOf(folder);
      return [
        ...PROTECTED_NAMES.map((name) => item(`${folder}/${name}`, "obeyed outside")),
        ...(repository ? gitControlPaths(folder, repository) : []).map((path) => item(path, "obeyed by git")),
      ];
    }),
    ...request.obeyedByGit.map((path) => item(path, "obeyed by git")),
    ...files.filter(({ secret }) => !secret).map(({ path, role }) => mustHoldItem(path, role)),
  ];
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
    ...portsOf(request),
    places,
    needed,
    toolchains,
    protect: [...protect, ...linkedFrom(protect, writable)],
    secrets,
    logins: [...LOGINS.map((name) => `${home}/${name}`), ...agentLogins(home), ...sockets].map(trace),
    nested: config.isolate?.nested ?? false,
    bundle: config.tls.enabled ? instance.bundlePath : undefined,
  };
}

/** It differs once one of the files for clients has been made or replaced, after which a plan is out of date. */
export function clientFilesStamp(instance: Instance, config: Config): string {
  return clientFiles(instance, config).map((path) => inspect(trace(path).path)?.ino).join();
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

function portsOf({ config, publish }: SurveyRequest): Pick<Facts, "ports" | "routedPorts" | "publish"> {
  const ports = [
    { port: config.listen, name: "the proxy" },
    ...config.listeners.map(({ port, name }) => ({ port, name: `listener ${name}` })),
  ];
  const published = [...new Set([...config.isolate?.publish ?? [], ...publish])];
  const taken = ports.find(({ port }) => published.includes(port));
  if (taken) throw new CordonError(`port ${taken.port} is that of ${taken.name}`, "Publish another port.");
  return { ports, publish: published, routedPorts: config.routes.flatMap(({ match }) => match.port ?? []) };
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

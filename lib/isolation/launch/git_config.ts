// What git finds in the home folder inside: the user's harmless settings, and a few that make it work in a sandbox.

import { configHome, expandHome } from "../../base/home.ts";
import { isWithin } from "../../base/links.ts";
import { absolute, dirname } from "../../base/paths.ts";
import { shellWord } from "../../base/shell.ts";
import { findProgram, usersPath } from "../../base/subprocess.ts";
import { formatAuthority } from "../../config/authority.ts";
import type { Config } from "../../config/types/config.ts";
import { accessAt, type Plan } from "../plan/plan.ts";
import type { GitSetting } from "../survey/git_settings.ts";
import { trustedText } from "../survey/trust.ts";
import { COPY_NOTE } from "./private_copies.ts";

type Setting = readonly [key: string, value: string];

/** Sections that hold preferences. A subsection, as in `diff.NAME.command`, names a program or a server instead. */
const SECTIONS = [
  ..."advice am apply author blame branch checkout clean color column commit committer core diff feature".split(" "),
  ..."fetch format gc grep i18n index init lfs log merge pack pretty pull push rebase remote rerere safe".split(" "),
  ..."stash status submodule tag transfer user versionsort worktree".split(" "),
];
/** Names in them for a program, a key, a server or a path outside, and one that `upstreamSettings` decides. */
const NOT_PREFERENCES =
  /(?:command|external|tool|editor|pager|askpass|proxy|fsmonitor|agent|gpgsign|signatures?|key|option|ur[il]|file|path|dir|template|storage|worktree|autosetupremote)$/;
const LFS_FILTER = /^git-lfs (?:clean|smudge|filter-process)[ %\w-]*$/;
/** A login in a URL, or a setting on a command line. */
const MAY_HOLD_KEY = /:\/\/[^/\s]*@|(?:^|\s)(?:-c|--config\S*|-o|--push-option\S*)(?:\s|$)/;

const READ_ONLY_CONFIG =
  "cordon: this repository's git config is read-only in the sandbox, since git outside obeys it. " +
  "Use `git -c NAME=VALUE` or `git config --global`, or make the change outside. `git push` needs no upstream here.";

/** The folder under home with our `git`, which goes first on PATH. */
export const WRAPPERS = ".cordon/bin";

/** Git LFS cannot install the hook that uploads its files, and a push would then leave them behind without a word. */
const LFS_HOOKS = ".cordon/hooks";
const LFS_PRE_PUSH = '#!/bin/sh\nexec git lfs pre-push "$@"\n';

/** By their path from the home folder. */
export function gitHomeFiles(users: readonly GitSetting[], config: Config, plan: Plan): Record<string, string> {
  const { places, rules } = plan;
  const isFixed = rules.some(({ path, kind, reason }) =>
    // With a key in it, the config has a stand-in, and so another reason.
    kind === "file" && path.endsWith(reason === "obeyed by git" ? "/config" : ".git/config")
  );
  const fileAt = (key: string, usual: string): string => {
    const named = users.findLast((setting) => setting.key === key && setting.trusted)?.value;
    return trustedText(absolute(expandHome(named ?? `${configHome()}/git/${usual}`), places.project), places);
  };
  // Git cannot remove what is mounted, so `stash -u` and `clean` must pass over it. Tracked files are not affected.
  const mounted = rules.filter(({ path, kind, access, source }) =>
    kind !== "absent" && (access !== "write" || source === path) && accessAt(rules, dirname(path)) === "write"
  ).flatMap(({ path }) => places.writable.filter((top) => isWithin(path, top)).map((top) => path.slice(top.length)));
  const ignores = [COPY_NOTE, ...mounted.map((path) => path.replace(/[\\*?[ ]/g, "\\$&").replaceAll("\n", "?"))];
  const git = findProgram("git", usersPath());
  return {
    ".gitconfig": formatConfig([
      ...users.filter(({ file }) => !file.startsWith("/etc/")).flatMap(carried),
      ...upstreamSettings(users, isFixed),
      ...overHttps(config),
    ]),
    ".config/git/attributes": fileAt("core.attributesfile", "attributes"),
    ".config/git/ignore": `${fileAt("core.excludesfile", "ignore")}\n${ignores.join("\n")}\n`,
    ...isFixed && git && { [`${WRAPPERS}/git`]: wrapper(shellWord(git)), [`${LFS_HOOKS}/pre-push`]: LFS_PRE_PUSH },
  };
}

/** What stands for one of the user's settings inside. */
export function carried({ key, value }: Pick<GitSetting, "key" | "value">): Setting[] {
  const [section = "", subsection, name = ""] = partsOf(key);
  if (section === "filter" && subsection !== undefined && !(subsection === "lfs" && LFS_FILTER.test(value))) {
    if (name !== "clean" && name !== "process") return [];
    // Its command may hold a key, and without the filter git would commit these files in the wrong form.
    const why =
      `cordon: your global git filter ${subsection} is not in the sandbox. Set it in the repository's config.`;
    return [
      [`filter.${subsection}.clean`, `echo ${shellWord(why.replaceAll("%", "%%"))} >&2; exit 1`],
      ...required(subsection),
    ];
  }
  if (section === "filter") {
    return [[key, value], ...name === "clean" ? [["filter.lfs.required", "true"] as const] : []];
  }
  const isHarmless = section === "alias"
    ? !value.trimStart().startsWith("!")
    : section === "url"
    ? subsection?.startsWith("https://")
    : SECTIONS.includes(section) && (subsection === undefined || section === "color") && !NOT_PREFERENCES.test(name);
  return isHarmless && !MAY_HOLD_KEY.test(`${key} ${value}`) ? [[key, value]] : [];
}

function required(filter: string): Setting[] {
  return [[`filter.${filter}.smudge`, "cat"], [`filter.${filter}.required`, "true"]];
}

/** Git records a branch's upstream in the repository's config. Where it cannot, it must do without. */
function upstreamSettings(users: readonly GitSetting[], isFixed: boolean): Setting[] {
  if (!isFixed) return [["push.autoSetupRemote", "true"]];
  const mode = users.findLast(({ key }) => key === "push.default")?.value ?? "simple";
  const settings: Setting[] = [["branch.autoSetupMerge", "false"]];
  return mode === "simple" ? [...settings, ["push.default", "current"]] : settings;
}

/** There is no ssh key inside, but a route gives the same host its credential over HTTPS. */
function overHttps({ routes }: Config): Setting[] {
  const hosts = Map.groupBy(routes.filter(({ match }) => !match.host.includes("*")), ({ match }) => match.host);
  return [...hosts].flatMap(([host, same]) => {
    const ports = same.map(({ match }) => match.port ?? 443);
    const origin = formatAuthority({ host, port: ports.includes(443) ? 443 : ports[0]! }).replace(/:443$/, "");
    const forms = [`git@${host}:`, `ssh://git@${host}/`, `ssh://git@${host}:22/`, `git+ssh://git@${host}/`];
    return forms.map((form): Setting => [`url.https://${origin}/.insteadOf`, form]);
  });
}

/** Git says only that the device is busy, and `push -u` even exits with 0. Commands that write no config run as ever. */
function wrapper(git: string): string {
  const words = [
    "config ",
    "remote ",
    "branch ",
    "submodule ",
    "sparse-checkout ",
    "push -",
    "-u ",
    "--set-upstream",
    "-t ",
    "--track",
  ];
  return `#!/bin/sh
if [ "$1" = push ] && [ -d "$(${git} rev-parse --git-common-dir 2>/dev/null)/lfs/objects" ] &&
  [ ! -e "$(${git} rev-parse --git-path hooks/pre-push)" ]; then set -- -c core.hooksPath="$HOME/${LFS_HOOKS}" "$@"; fi
case " $* " in ${words.map((word) => `*" ${word}"*`).join(" | ")}) ;; *) exec ${git} "$@" ;; esac
explain() { awk -v why=${
    shellWord(READ_ONLY_CONFIG)
  } '1; /could not (write|lock) config file/ { hit = 1 } END { if (hit) print why }'; }
exec 3>&1
exit "$({ { ${git} "$@" 2>&1 >&3 3>&- 4>&-; echo $? >&4; } | explain >&2; } 4>&1)"
`;
}

export function formatConfig(settings: readonly Setting[]): string {
  const quoted = (text: string): string => `"${text.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`;
  return settings.map(([key, value]) => {
    const [section, subsection, name] = partsOf(key);
    return `[${section}${subsection === undefined ? "" : ` ${quoted(subsection)}`}]\n\t${name} = ${quoted(value)}\n`;
  }).join("");
}

/** The section, any subsection, and the name. */
function partsOf(key: string): (string | undefined)[] {
  return /^([^.]*)(?:\.(.*))?\.([^.]*)$/s.exec(key)?.slice(1) ?? [];
}

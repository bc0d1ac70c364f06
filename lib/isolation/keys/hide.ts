// A second look at a finished plan, for keys that it leaves in view. It reads only what the program could read anyway
// and can only hide more, so no link or config that the program planted can bring anything into view.

import { CordonError, ignore } from "../../base/errors.ts";
import { peekText } from "../../base/files.ts";
import { entriesIn, inspect, isWithin, isWithinAny, linkWithin, trace } from "../../base/links.ts";
import { dirname } from "../../base/paths.ts";
import { secretRefsOf } from "../../config/entries.ts";
import { sendQuery } from "../../daemon/control.ts";
import { keysIn, withDummies } from "../../import/masks.ts";
import type { Project } from "../../project/project.ts";
import { registrationOf, registrations } from "../../project/registry.ts";
import { type Fingerprint, knownFingerprints } from "../../secrets/fingerprints.ts";
import { withHidden } from "../plan/hidden.ts";
import { accessAt, outerFirst, type Plan, type Rule } from "../plan/plan.ts";
import { type GitFacts, gitFacts } from "../survey/git_fit.ts";
import { trackedAmong } from "../survey/git_queries.ts";
import { replaceableLink } from "../survey/places.ts";
import { textAt } from "../survey/trust.ts";
import { type Found, hideOrName, keyFiles, type KeyNotice, replaceableKeys } from "./hide_or_name.ts";
import { type Candidate, type LikelyFiles, realCandidate, searchFolder } from "./likely_files.ts";
import { type KeyRecord, readKeyRecord, writeKeyRecord } from "./record.ts";
import { commandFiles, secretFilesOf } from "./sources.ts";

const MAX_FILE_LENGTH = 256 << 10;

export type { KeyNotice };

export interface HiddenKeys {
  readonly plan: Plan;
  readonly notices: readonly KeyNotice[];
  readonly record: KeyRecord;
  /** If the search had to ask for them. */
  readonly gitFacts: GitFacts | undefined;
}

/** Those of the secrets that this process or the project's running proxy has read. */
export async function guardedSecrets({ instance }: Project): Promise<Fingerprint[]> {
  // A proxy of an earlier release does not know the query.
  const theirs = await sendQuery<Fingerprint[]>(registrationOf(instance), "fingerprints").catch(ignore);
  return [...new Map([...theirs ?? [], ...knownFingerprints()].map((print) => [print.checksum, print])).values()];
}

export async function hideKeys(
  plan: Plan,
  project: Project,
  { fingerprints, likely }: { fingerprints: readonly Fingerprint[]; likely: LikelyFiles },
): Promise<HiddenKeys> {
  const { places } = plan;
  const asked = await askedToHide(plan, project);
  const earlier = readKeyRecord(places);
  const isInView = (path: string): boolean => accessAt(plan.rules, path) !== "none";
  const isGranted = (path: string): boolean => [...places.read, ...places.write].some((grant) => grant.path === path);
  const read = (path: string): string => {
    const text = !isInView(path) ? "" : isWithinAny(path, places.writable) ? textAt(path) : peekText(path);
    return text.length > MAX_FILE_LENGTH ? "" : text;
  };

  const registered = registrations().map(({ config }) => config);
  for (const folder of registered.map(dirname).filter(isInView)) searchFolder(folder, likely);
  const others = [...new Set([...registered, ...likely.configs])].filter((path) =>
    path !== project.instance.configPath
  );
  const theirs = [...earlier.hidden, ...(await Promise.all(others.map((path) => secretFilesOf(path, places)))).flat()]
    .map((path) => trace(path).path).filter((path) => isInView(path) && inspect(path)?.isFile);
  const commands = secretRefsOf(project.config)
    .flatMap((ref) => ref.source === "command" ? commandFiles(ref.argv, places) : []);

  const found = new Map<string, Found>();
  const hideWhole = (paths: readonly string[], reason: string, mustHold: boolean): void => {
    for (const path of paths) {
      const text = read(path);
      const keys = [{ start: 0, end: text.length, guarded: mustHold }];
      found.set(path, { path, kind: trace(path).kind, reason, mustHold, text, keys, whole: true });
    }
  };
  const unlessGranted = (paths: string[]): string[] => paths.filter((path) => isInView(path) && !isGranted(path));
  hideWhole(unlessGranted(likely.privateOnPath), "private, in a folder on PATH", false);
  hideWhole(unlessGranted(theirs), "another project's secret", true);
  hideWhole(unlessGranted(commands), "used by a secret command", true);
  hideWhole(asked, "isolate.hide", true);

  const named = [...commands, ...theirs].map((path) => ({ path, byName: false }));
  const [whole, masked]: [string[], Candidate[]] = [[...found.keys()], []];
  for (const [path, byName] of distinct([...earlier.masked.flatMap(realCandidate), ...named, ...likely.candidates])) {
    const text = isWithinAny(path, whole) ? "" : read(path);
    if (text === "") continue;
    const keys = keysIn(text, { fingerprints, byName }).filter(({ guarded }) => guarded || !isGranted(path));
    if (keys.length === 0) continue;
    masked.push({ path, byName });
    const [standIn, mustHold] = [withDummies(text, keys), keys.some(({ guarded }) => guarded)];
    found.set(path, { path, kind: "file", reason: "shown with dummies for its keys", standIn, mustHold, text, keys });
  }

  const isAnyWritable = found.keys().some((path) => isWithinAny(path, places.writable));
  const facts = isAnyWritable ? await gitFacts(plan, [...found.keys()]) : undefined;
  const { hidden, notices } = await hideOrName([...found.values()], facts?.tracked ?? [], places);
  const closed = withKeyFoldersClosed(withHidden(plan, hidden));
  return {
    plan: closed,
    notices: [...notices, ...replaceableKeys(closed)],
    gitFacts: facts,
    record: { hidden: [...new Set(theirs)], masked, told: earlier.told },
  };
}

/** Stores what was found, and gives the warnings that no earlier run has given. */
export function newWarnings({ plan, notices, record }: HiddenKeys): string[] {
  writeKeyRecord(plan.places, { ...record, told: notices.map(({ message }) => message) });
  return notices.filter(({ message }) => !record.told.includes(message)).map(({ message, fix }) =>
    `${message}. ${fix}`
  );
}

/** What `hide` names. A folder with tracked files in it stands for its entries, so that git still finds those. */
async function askedToHide({ places }: Plan, { config }: Project): Promise<string[]> {
  const asked = (config.isolate?.hide ?? []).map(trace);
  for (const traced of asked) {
    const link = linkWithin(traced, places.writable);
    if (link) throw replaceableLink(link, "isolate.hide", traced.path);
    if (isWithin(places.cwd, traced.path)) {
      throw new CordonError(`isolate.hide has ${traced.path}, where the program is to run`, "Name a narrower path.");
    }
  }
  const tracked = await trackedAmong(asked.map(({ path }) => path), places);
  const split = (path: string): string[] =>
    inspect(path)?.isDirectory && tracked.some((file) => file.startsWith(`${path}/`))
      ? entriesIn(path).filter(({ isSymlink }) => !isSymlink).flatMap(({ name }) => split(`${path}/${name}`))
      : [path];
  return asked.flatMap(({ path }) => split(path));
}

/** A folder with nothing but keys and protected files is made read-only, so that a replaced key stays hidden in it. */
function withKeyFoldersClosed(plan: Plan): Plan {
  const { rules, places } = plan;
  const folders = [...new Set(keyFiles(plan).map(({ path }) => dirname(path)))].filter((folder) =>
    accessAt(rules, folder) === "write" && !places.writable.includes(folder) && folder !== places.cwd &&
    entriesIn(folder).every(({ name }) => accessAt(rules, `${folder}/${name}`) !== "write")
  );
  const closed = folders.map((path): Rule => ({ path, kind: "folder", access: "read", reason: "holds only keys" }));
  return { ...plan, rules: outerFirst([...rules, ...closed]) };
}

/** Each file once, and whether names count in it. */
function distinct(candidates: readonly Candidate[]): Map<string, boolean> {
  return new Map(
    candidates.toSorted((a, b) => Number(a.byName) - Number(b.byName)).map(({ path, byName }) => [path, byName]),
  );
}

// A second look at a finished plan, for keys that it leaves in view. It reads only what the program could read anyway
// and can only hide more, so no link or config that the program planted can bring anything into view.

import { CordonError, ignore } from "../../base/errors.ts";
import { peekText } from "../../base/files.ts";
import { entriesIn, inspect, isWithin, isWithinAny, linkWithin, trace } from "../../base/links.ts";
import { printable } from "../../base/log.ts";
import { dirname } from "../../base/paths.ts";
import { secretRefsOf } from "../../config/entries.ts";
import { sendQuery } from "../../daemon/control.ts";
import { type FoundKey, keysIn, withDummies } from "../../import/masks.ts";
import type { Project } from "../../project/project.ts";
import { registrationOf, registrations } from "../../project/registry.ts";
import { type Fingerprint, knownFingerprints } from "../../secrets/fingerprints.ts";
import { type Hidden, withHidden } from "../plan/hidden.ts";
import { accessAt, outerFirst, type Plan, type Rule } from "../plan/plan.ts";
import { indexedText, trackedAmong } from "../survey/git_queries.ts";
import { type Places, replaceableLink } from "../survey/places.ts";
import { textAt } from "../survey/trust.ts";
import { type Candidate, likelyFiles, realCandidate } from "./likely_files.ts";
import { type KeyRecord, readKeyRecord, writeKeyRecord } from "./record.ts";
import { commandFiles, secretFilesOf } from "./sources.ts";

const MAX_FILE_LENGTH = 256 << 10;
/** In a committed file, a shorter value that only looks like a key is taken for one that tests use. */
const MIN_COMMITTED_KEY = 16;

/** Something that the user should know of a file with a key in it. */
export interface KeyNotice {
  readonly path: string;
  /** Whether the program can read the key. */
  readonly inView: boolean;
  readonly message: string;
  readonly fix: string;
}

export interface HiddenKeys {
  readonly plan: Plan;
  readonly notices: readonly KeyNotice[];
  readonly record: KeyRecord;
}

/** A file in view with keys in it. `whole` marks one that is nothing but a secret or a way to one. */
interface Found extends Hidden {
  readonly text: string;
  readonly keys: readonly FoundKey[];
  readonly whole?: boolean;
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
  fingerprints: readonly Fingerprint[],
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
  const likely = likelyFiles(places, project.instance, registered.map(dirname).filter(isInView));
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

  const { hidden, notices } = await sortOut([...found.values()], places);
  return {
    plan: withKeyFoldersClosed(withHidden(plan, hidden)),
    notices,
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
  const keys = rules.filter(({ access, kind, mustHold }) => access === "none" && kind === "file" && mustHold);
  const folders = [...new Set(keys.map(({ path }) => dirname(path)))].filter((folder) =>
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

/**
 * A file is left in view if git holds its keys anyway, since hiding it would only make git report a change. Being
 * tracked is not enough: the program can add any name to the index.
 */
async function sortOut(found: readonly Found[], places: Places): Promise<{ hidden: Hidden[]; notices: KeyNotice[] }> {
  const tracked = await trackedAmong(found.map(({ path }) => path), places);
  const [hidden, notices]: [Hidden[], KeyNotice[]] = [[], []];
  for (const { text, keys, whole, ...file } of found) {
    const { path, mustHold } = file;
    const lines = [...new Set(keys.map(({ start }) => text.slice(0, start).split("\n").length))].join(", ");
    const key = mustHold ? "a key that Cordon guards" : "what looks like a key";
    const what = whole ? `${printable(path)} (${file.reason})` : `${key} in ${printable(path)} (line ${lines})`;
    const notice = (inView: boolean, message: string, fix: string): void =>
      void notices.push({ path, inView, message, fix });
    const indexed = tracked.includes(path) ? await indexedText(path, places) : undefined;
    // An empty text may be that of a file too large to read.
    const isCommitted = indexed !== undefined && (text !== "" || inspect(path)?.size === 0) &&
      keys.every(({ start, end }) => indexed.includes(text.slice(start, end)));

    if (isCommitted) {
      if (text === "" || !keys.some(({ start, end, guarded }) => guarded || end - start >= MIN_COMMITTED_KEY)) continue;
      const fix = "Run `git rm --cached` on the file, and replace any key in it, which the history keeps.";
      notice(true, `the program can read ${what}, as git tracks that file`, fix);
    } else if (Deno.build.os === "darwin" && !whole && (!mustHold || path.includes("/.git/"))) {
      // Seatbelt can only deny a file, and the program may need the rest of it.
      notice(
        true,
        `the program can read ${what}`,
        "Take it out of the file, or add the file to `hide` under [isolate].",
      );
    } else {
      hidden.push(file);
      if (indexed !== undefined) {
        const message =
          `${what} is hidden in a tracked file, so git inside cannot update it and could commit the stand-in`;
        notice(false, message, "Run `git rm --cached` on the file, and have git ignore it.");
      } else if (!whole && isWithinAny(path, places.writable)) {
        const fix = mustHold
          ? "Take it out of the file."
          : "If the program needs it, add a route, as `cordon import` does, or name the file in `read` under [isolate].";
        notice(false, `the program gets a read-only copy with a dummy for ${what}`, fix);
      }
    }
  }
  return { hidden, notices };
}

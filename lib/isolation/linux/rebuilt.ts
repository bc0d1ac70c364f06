import { entriesIn, isWithinAny } from "../../base/links.ts";
import { basename, dirname } from "../../base/paths.ts";
import { accessAt, type Plan, sourceOf } from "../plan/plan.ts";

/** Each entry takes a mount, and each mount slows the start. */
const MAX_ENTRIES = 64;

/**
 * A mount on a file is lost when the file is replaced from outside. So a read-only folder with a hidden file in it is
 * put together afresh from its other entries. That cannot be done to a folder in which the program may make files.
 */
export function rebuiltFolders({ rules, places }: Plan): string[] {
  const hidden = rules.filter(({ path, access, kind, reason }) =>
    access === "none" && reason !== "private to root" &&
    (kind === "file" || (kind === "absent" && isWithinAny(path, places.writable)))
  );
  const folders = hidden.filter(({ path, kind }) => {
    if (accessAt(rules, dirname(path)) !== "read") return false;
    const names = entriesIn(sourceOf(rules, dirname(path))).map(({ name }) => name);
    if (kind === "absent") return names.length > 0 && names.length <= MAX_ENTRIES;
    return names.includes(basename(path)) && (names.length <= MAX_ENTRIES || isWithinAny(path, places.writable));
  });
  return [...new Set(folders.map(({ path }) => dirname(path)))];
}

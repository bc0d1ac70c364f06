import { isWithinAny, trace } from "../../base/links.ts";
import type { Places } from "./places.ts";
import { trustedTarget, untrustedFolders } from "./trust.ts";

/** A file that a program could have chosen, as through the project's .npmrc, is copied only if it is in view anyway. */
export function mayCopyFor(places: Places): (path: string, namedIn: string) => boolean {
  const untrusted = untrustedFolders(places);
  const inView = [...places.writable, ...places.read.map(({ path }) => path), "/etc", "/usr"];
  return (path, namedIn) => {
    const settings = trustedTarget(namedIn, untrusted);
    const isChosen = settings === undefined || isWithinAny(settings, untrusted) || !trustedTarget(path, untrusted);
    return !isChosen || isWithinAny(trace(path).path, inView);
  };
}

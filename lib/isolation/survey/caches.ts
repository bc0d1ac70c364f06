// Two tools for which a kept folder in the home folder is not enough.

import { entriesIn, inspect, type Link } from "../../base/links.ts";
import type { Environment } from "../../base/subprocess.ts";
import { accessAt, outerFirst, type Plan, type Rule } from "../plan/plan.ts";
import { trustedTarget, untrustedFolders } from "./trust.ts";

const STORE = "pnpm's store";
const MACOS = Deno.build.os === "darwin";
/** Not the browser profiles that may lie beside them, which hold cookies. */
const BROWSER = /^(?:chromium|firefox|webkit|ffmpeg)[a-z_-]*-\d+$/;

/** Gives the plan with the user's Playwright browsers, and a pnpm store that is kept. */
export function withCaches<Given extends Plan>(plan: Given): Given {
  const { rules, links } = playwrightBrowsers(plan);
  return { ...plan, rules: outerFirst([...plan.rules, ...rules, pnpmStore(plan)]), homeLinks: links };
}

/** Without these, pnpm would put its store in the project, since it cannot make a hard link across mounts. */
export function pnpmSettings({ rules }: Plan): { files: Record<string, string>; env: Environment } {
  const store = rules.find(({ reason }) => reason === STORE)?.path;
  if (!store) return { files: {}, env: {} };
  // Version 11 reads the variable. Older ones read only a spelling of it that npm warns of, or else this file.
  const files = { [`${MACOS ? "Library/Preferences" : ".config"}/pnpm/rc`]: `store-dir=${JSON.stringify(store)}\n` };
  return { files, env: { pnpm_config_store_dir: store } };
}

/** The user's own browsers are linked into the kept cache, where Playwright can still install others. */
function playwrightBrowsers({ places }: Plan): { rules: Rule[]; links: Link[] } {
  const [{ home, state }, cache] = [places, MACOS ? "Library/Caches" : ".cache"];
  const { PLAYWRIGHT_BROWSERS_PATH: named, XDG_CACHE_HOME: cacheHome } = Deno.env.toObject();
  const usual = `${!MACOS && cacheHome?.startsWith("/") ? cacheHome : `${home}/${cache}`}/ms-playwright`;
  const folder = trustedTarget(named?.startsWith("/") ? named : usual, untrustedFolders(places));
  const found = (folder ? entriesIn(folder) : []).filter(({ name, isDirectory }) => isDirectory && BROWSER.test(name))
    .map(({ name }) => {
      // A mount under ~/.cache would take the place of the kept folder.
      const path = MACOS ? `${folder}/${name}` : `${state}/browsers/${name}`;
      const rule: Rule = { path, source: `${folder}/${name}`, kind: "folder", access: "read", reason: "a browser" };
      return { rule, link: { path: `${state}/home/${cache}/ms-playwright/${name}`, target: path } };
    });
  return { rules: found.map(({ rule }) => rule), links: found.map(({ link }) => link) };
}

/** pnpm refuses a node_modules that came from a store at another path, so ours takes the usual one's where it can. */
function pnpmStore({ places: { home, state }, rules }: Plan): Rule {
  const [usual, source] = [`${home}/.local/share/pnpm/store`, `${state}/pnpm`];
  const access = accessAt(rules, usual);
  const canMount = !MACOS && (access === "none" || (access === "read" && inspect(usual)?.isDirectory));
  return { path: canMount ? usual : source, source, kind: "folder", access: "write", reason: STORE };
}

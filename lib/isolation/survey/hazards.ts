// Cordon runs programs outside the sandbox to read secrets. A program inside must have no say in which.

import { CordonError } from "../../base/errors.ts";
import { absolute } from "../../base/paths.ts";
import { findProgram, toolPath, usersPath } from "../../base/subprocess.ts";
import { secretRefsOf } from "../../config/entries.ts";
import type { Config } from "../../config/types/config.ts";
import { isWithinAny, linkWithin, trace } from "../../base/links.ts";
import { type Places, replaceableLink } from "./places.ts";
import { untrustedFolders } from "./trust.ts";

/** Command lines that take code or settings from the working folder without naming a file. */
const USES_WORKING_FOLDER =
  /(?:^|[\s/;|&(])(?:git|npm|npx|pnpm|yarn|bunx?|make|just|uv|poetry|bundle|direnv|mise|node -[epr]|deno task|go run|cargo run|python[\d.]* -[mc])(?:\s|$)/;

/** A file that the config names. */
export interface ConfigFile {
  readonly path: string;
  readonly role: string;
  readonly secret: boolean;
}

export function filesOf(config: Config): ConfigFile[] {
  const { tls, listeners, audit } = config;
  const named = (role: string, secret: boolean, ...paths: (string | undefined)[]): ConfigFile[] =>
    paths.flatMap((path) => path === undefined ? [] : { path, role, secret });
  return [
    ...named("the CA's key", true, tls.ca_key_path),
    ...named("a file secret", true, ...secretRefsOf(config).map((ref) => ref.source === "file" ? ref.path : undefined)),
    ...named("the CA's certificate", false, tls.ca_cert_path),
    ...named("a file of trusted roots", false, tls.upstream_ca_path, ...listeners.map((one) => one.upstream_ca_path)),
    ...named("the audit file", false, audit?.path),
  ];
}

/** Throws if the program could change what Cordon runs, or which files it opens. `own` is Cordon's own code. */
export function requireNoHazard(config: Config, places: Places, own: readonly string[]): void {
  for (const path of own) {
    if (!isChangeable(path, places)) continue;
    throw new CordonError(
      `Cordon itself runs from ${path}, which the program could change`,
      "Use a Cordon that is installed outside the project.",
    );
  }
  for (const { path, role } of filesOf(config)) {
    const traced = trace(path);
    const link = linkWithin(traced, untrustedFolders(places));
    if (link) throw replaceableLink(link, role, traced.path);
  }
  // It is asked for the system's roots, whatever the secrets are.
  if (Deno.build.os === "darwin") checkProgram("security", places);
  for (const ref of secretRefsOf(config)) {
    if (ref.source === "command") checkCommand(ref.argv, places);
    if (ref.source === "1password") checkProgram(config.secrets.providers[0]?.path ?? "op", places);
    if (ref.source === "keyring" && Deno.build.os !== "darwin") checkProgram("secret-tool", places);
  }
}

/** PATH without the folders that the program can write, for what the launcher itself runs. */
export function trustedPath({ writable, state }: Places): string {
  return toolPath([...writable, state]);
}

function checkCommand([program = "", ...args]: readonly string[], places: Places): void {
  checkProgram(program, places);
  // The arguments are not quoted back, since they may hold a credential.
  for (const word of args.flatMap((arg) => wordsIn(arg, places))) {
    const path = absolute(word, places.cwd);
    const isNamed = /^\.{0,2}\//.test(word) || trace(path).kind === "file";
    if (isNamed && isChangeable(path, places)) throw changeable(path, `the secret command ${program} uses`);
  }
  if (USES_WORKING_FOLDER.test([program, ...args].join(" ").replace(/\bpython[\d.]* -I\b/, ""))) {
    throw new CordonError(
      `the secret command ${program} takes code from the folder that it runs in, which the program could change`,
      "Put the command in a script outside the project that starts with `cd /`, and name that script.",
    );
  }
}

/** What may be a path in an argument: the whole of it, or a word that a shell would make of it. */
export function wordsIn(arg: string, { home, cwd }: Places): string[] {
  const quoted = arg.match(/(?:[^\s"'\\=;|&<>()]|\\.|"[^"]*"|'[^']*')+/g) ?? [];
  const words = [...quoted, ...arg.split(/[\s"'=;|&<>()]+/)];
  return [arg, ...words.map((word) => word.replace(/["'\\]/g, ""))].filter(Boolean).map((word) =>
    word.replace(/^(?:~|\$HOME|\$\{HOME\})(?=\/)/, () => home).replace(/^(?:\$PWD|\$\{PWD\})(?=\/)/, () => cwd)
  );
}

/** A writable folder on PATH is passed over. That fails only if the program is nowhere else. */
function checkProgram(name: string, places: Places): void {
  const path = name.includes("/") ? name : findProgram(name, trustedPath(places)) ?? findProgram(name, usersPath());
  if (path && isChangeable(path, places)) throw changeable(path, "outside the sandbox, Cordon runs");
}

function changeable(path: string, use: string): CordonError {
  return new CordonError(`${use} ${path}, which the program could change`, "Move it out of the project.");
}

function isChangeable(path: string, { writable, state }: Places): boolean {
  const traced = trace(path);
  return [traced, ...traced.links].some(({ path }) => isWithinAny(path, [...writable, state]));
}

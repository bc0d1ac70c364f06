// Finds the keys in a settings file of any format, and puts dummies in their place so that the rest still works.

import { isLoopbackHost } from "../config/authority.ts";
import { PLACEHOLDER } from "../config/placeholder.ts";
import { KEY_PREFIX } from "../redaction/likely_secrets.ts";
import { copiesIn, type Fingerprint } from "../secrets/fingerprints.ts";
import { isStandIn, looksSecret, MIN_DISTINCTIVE } from "./secret_looks.ts";

const PROXY_TOKEN = /\bcordon_[\da-f]{48}\b/dg;
const VENDORS_KEY = new RegExp(String.raw`\b(?:${KEY_PREFIX}(?=[\w.-]{0,60}\d)[\w.-]{20,}|AKIA[A-Z\d]{16})`, "dg");
const PRIVATE_KEY = /(?<=PRIVATE KEY-----(?:\s|\\n){0,4})[A-Za-z\d+/][\w+/=\s\\]{60,}(?=-----END)/dg;
/** A URL's password, or a user with none, which is then a token. */
const URL_LOGIN = /:\/\/(?:[^\s/:@"']{0,200}:([^\s/"']{1,500})|([^\s/:@"']{20,500}))@(\[[\da-f:]+\]|[\w.-]*)/dg;
const VALUE = String.raw`(?:"((?:[^"\\\n]|\\.)*)"|'([^'\n]*)'|([^\s"'\`[{(<|>$][^\s"']{0,200}))`;
const ASSIGNMENT = new RegExp(
  String.raw`(?<![\w.-]|:\/\/)([\w.-]{1,80})["']?[ \t]{0,80}([=:])[ \t]*(?=${VALUE})`,
  "dg",
);
/** `--api-key VALUE`, also as two entries of a list, an HTTP credential, and a password in a .netrc. */
const AFTER_WORD =
  /(?:--[\w-]{0,40}(?:key|token|secret|password)["',\s]{1,40}|\b(?:bearer|basic) |\blogin \S{1,200}\s{1,40}password )(?=[^\s"']{0,60}\d)([\w+/][\w+/=.~-]{7,})/dgi;
const NAMES_A_SECRET = /(?:KEY|TOKEN|SECRET|PASS(?:WORD|WD)?|PWD|AUTH|AUTHORIZATION)$/i;
/** A value that only says where the secret is: a variable, a command or a path. */
const REFERENCE = /^[A-Z]+(?:_[A-Z]+)+$|\$[({]|^\$\w+$|^(?:~|\.{1,2})\/|^\/[a-z]+\/[\w./-]+$/;

/** Where a key stands in a text. */
export interface FoundKey {
  readonly start: number;
  readonly end: number;
  /** It is a secret that Cordon guards, or one of Cordon's own tokens. Any other only looks like a key. */
  readonly guarded: boolean;
}

export interface KeySearch {
  readonly fingerprints: readonly Fingerprint[];
  /** Whether to guess from names such as `API_KEY` too, and not only from the values. */
  readonly byName: boolean;
}

/** In order. Keys that overlap are given as one. */
export function keysIn(text: string, { fingerprints, byName }: KeySearch): FoundKey[] {
  const found: FoundKey[] = [];
  const add = ([start, end]: readonly [number, number], guarded = false): void => {
    if (guarded || !isStandIn(text.slice(start, end))) found.push({ start, end, guarded });
  };
  const isGuarded = (value: string): boolean =>
    fingerprints.some((print) => print.length === value.length && copiesIn(value, print).length > 0);

  for (const print of fingerprints.filter(({ length }) => length >= MIN_DISTINCTIVE)) {
    for (const start of copiesIn(text, print)) add([start, start + print.length], true);
  }
  for (const { indices } of text.matchAll(PROXY_TOKEN)) add(indices![0]!, true);
  for (const { indices } of text.matchAll(VENDORS_KEY)) add(indices![0]!);
  for (const { 1: password, 2: token, 3: host, indices } of text.matchAll(URL_LOGIN)) {
    const guarded = isGuarded(password ?? token!);
    // A development database's password is of no use elsewhere, and the program needs it.
    const isLocal = isLoopbackHost(host!.replace(/[[\]]/g, ""));
    if (guarded || !(isLocal || REFERENCE.test(password ?? token!))) add(indices![1] ?? indices![2]!, guarded);
  }
  if (!byName) return merged(found);

  for (const { indices } of text.matchAll(PRIVATE_KEY)) add(indices![0]!);
  for (const { indices } of text.matchAll(AFTER_WORD)) add(indices![1]!);
  let reached = 0;
  for (const { 1: name, 2: sign, 5: bare, indices } of text.matchAll(ASSIGNMENT)) {
    const [start, end] = indices![3] ?? indices![4] ?? indices![5]!;
    // Only its start is judged, so that no text can make the search take quadratic time.
    const value = text.slice(start, Math.min(end, start + 200));
    if (start < reached) continue;
    if (REFERENCE.test(value) || /:\/\/[^/]*@|^\/\/|PRIVATE KEY/.test(value) || !looksSecret(name!, value)) continue;
    // A short value is too often a setting, as in `keymap = "vim"`, or a word of prose after a colon.
    const isPlain = NAMES_A_SECRET.test(name!) && (sign === "=" || bare === undefined);
    if (!isPlain && (value.length < MIN_DISTINCTIVE || /^[\d_,]+$/.test(value))) continue;
    reached = bare === undefined ? end : end + text.slice(end).search(/[\s"']|$/);
    add([start, reached], isGuarded(value));
  }
  return merged(found);
}

export function withDummies(text: string, keys: readonly FoundKey[]): string {
  const between = keys.map(({ start }, index) => text.slice(keys[index - 1]?.end ?? 0, start));
  return [...between, text.slice(keys.at(-1)?.end ?? 0)].join(PLACEHOLDER);
}

/** The text with a dummy in place of all that is, or looks like, a key. */
export function withoutKeys(text: string, fingerprints: readonly Fingerprint[] = []): string {
  return withDummies(text, keysIn(text, { fingerprints, byName: true }));
}

function merged(keys: readonly FoundKey[]): FoundKey[] {
  const apart: FoundKey[] = [];
  for (const key of keys.toSorted((a, b) => a.start - b.start)) {
    const last = key.start < (apart.at(-1)?.end ?? 0) ? apart.pop()! : key;
    apart.push({ start: last.start, end: Math.max(last.end, key.end), guarded: last.guarded || key.guarded });
  }
  return apart;
}

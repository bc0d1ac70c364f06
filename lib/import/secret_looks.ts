// Guesses about a value that no preset explains. They decide only what is said, stored, and masked in a sandbox.

import { PLACEHOLDER } from "../config/placeholder.ts";

const SECRET_NAME = /KEY|TOKEN|SECRET|PASSW|(?:^|_)(?:PASS|PWD|PAT|DSN|AUTH|SALT)$|CREDENTIAL|WEBHOOK/i;
const PUBLIC_NAME = /PUBLIC|PUBLISHABLE|_(?:ID|PATH|FILE|NAME)$/i;
const SETTING = /^(?:true|false|yes|no|on|off|\d{1,7}[a-z]{0,2}|[.~]*\/[\w./-]*\.\w+)$/i;
const SECRET_VALUE =
  /PRIVATE KEY|password=|(?:^|^Bearer |:\/\/(?=[^/]*@))(?:sk[-_]|rk_|gh[pousr]_|github_pat_|glpat-|xox|xapp-|AKIA|AIza|eyJ|whsec_)/i;
const URL_PASSWORD = /:\/\/[^/:]*:(.+)@/;
const RANDOM = /^(?=.*\d)(?=.*[a-z])[\w+=]{32,}$/i;
const SAMPLE = /^\W*(?:\w{1,8}[-_])?(?:your[-_ ].*|x{3,}|\.{3}|…|change[-_]?me|replace[-_]?me|todo)\W*$|^<.*>$|^\*+$/i;
const ELIDED = /^(?:\w{1,8}[-_]){1,3}(?:x{3,}|\.{3}|…)$/i;

/** A shorter password, such as `postgres`, is a word that any file may hold. */
export const MIN_DISTINCTIVE = 12;

/** Whether a value only shows where a secret would go. */
export function isStandIn(value: string): boolean {
  return value === "" || value.includes(PLACEHOLDER) ||
    (value.length < 100 && (SAMPLE.test(value) || ELIDED.test(value)));
}

export function looksSecret(name: string, value: string): boolean {
  if (isStandIn(value) || /^(?:op:\/\/.*|\$\{?\w+\}?)$/.test(value)) return false;
  const password = URL_PASSWORD.exec(value)?.[1];
  if (password !== undefined) return !isStandIn(password);
  if (SECRET_VALUE.test(value)) return true;
  return !PUBLIC_NAME.test(name) && ((SECRET_NAME.test(name) && !SETTING.test(value)) || RANDOM.test(value));
}

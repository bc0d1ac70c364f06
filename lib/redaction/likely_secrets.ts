// A guess at the secrets in a client's own text. It is narrow, since what it hides a person cannot judge.

const HIDDEN = "***";

const NAME = String.raw`(?:passw(?:or)?d|passphrase|secret|token|(?:api|access|private|secret)[-_]?key|` +
  String.raw`authorization|credentials?|signature|(?:secret|encrypted)[-_]?(?:string|value|binary))`;

/** How well-known kinds of key begin. */
export const KEY_PREFIX = "(?:[sr]k[-_]|gh[pousr]_|github_pat_|glpat-|xox[a-z]-|xapp-|AIza|eyJ|whsec_|npm_|hf_|pypi-)";

/** In each, the first group stays and the rest is hidden. */
const PATTERNS = [
  // "password": "…" in JSON, in JSON inside a JSON string, and in GraphQL.
  new RegExp(String.raw`(${NAME}\\?"?\s{0,8}[:=]\s{0,8}\\?")(?:[^"\\]|\\[^"])+`, "gi"),
  // token=… in a query or a form, and token: … in plain text.
  new RegExp(
    String.raw`((?:${NAME}|[?&](?:key|sig))=|${NAME}(?::| =) )(?!\\?["{[$])(?:Bearer |Basic )?[^&\s,)]+`,
    "gi",
  ),
  /(:\/\/[^/:@\s]{0,256}:)[^/@\s]+(?=@)/g,
  /(Bearer )[\w.~+/=-]{8,}/g,
  /(-----BEGIN [A-Z ]{0,32}PRIVATE KEY-----)[\w+/=\s\\]+/g,
  new RegExp(String.raw`\b(${KEY_PREFIX}|cordon_)[\w.-]{16,}`, "g"),
];

/** Hides values that have a secret's name, or begin as a well-known kind of key does. */
export function maskLikelySecrets(text: string): string {
  return PATTERNS.reduce((masked, pattern) => masked.replace(pattern, `$1${HIDDEN}`), text);
}

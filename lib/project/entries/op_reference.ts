import { UsageError } from "../../base/errors.ts";
import type { Draft } from "./draft.ts";

const FORM = "Write it like op://VAULT/ITEM/FIELD, or op://VAULT/ITEM/SECTION/FIELD.";

export function isOpReference(text: string): boolean {
  return /^\s*["']?op:\/\//i.test(text);
}

/** The keys that a 1Password secret reference gives to the table at `prefix`. The app copies one with quotes round it. */
export function opReferenceKeys(prefix: string, text: string): Draft {
  const [, , path = ""] = /^(["']?)op:\/\/(.*)\1$/i.exec(text.trim()) ?? [];
  if (/\?[\w-]+=/.test(path)) {
    throw new UsageError(
      "the reference has a query, and Cordon reads only a field's value",
      "Leave out the ? and what follows.",
    );
  }
  const parts = path.split("/");
  // It is not quoted back, since it may be the secret itself.
  if (parts.length < 3 || parts.length > 4 || parts.includes("")) {
    throw new UsageError("that is not a 1Password reference", FORM);
  }
  return {
    [`${prefix}.vault`]: parts[0],
    [`${prefix}.item`]: parts[1],
    [`${prefix}.section`]: parts.length === 4 ? parts[2] : undefined,
    [`${prefix}.field`]: parts.at(-1),
  };
}

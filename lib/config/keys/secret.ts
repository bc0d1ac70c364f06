import { CordonError } from "../../base/errors.ts";
import { type Key, key, type Keys, variantKey } from "../key.ts";
import { nonEmptyList, oneOf, optional, orElse, refine } from "../schema.ts";
import type { SecretRef } from "../types/secret_ref.ts";
import * as is from "../values.ts";

const itemName = refine(is.text, (name) => {
  if (name === "-") throw new CordonError('cannot be "-", which op takes for stdin', "Use the item's ID.");
  return name;
});

const argv = refine(nonEmptyList(is.argument), ([name, ...args], place) => [is.program(name, place), ...args]);

/** The keys of each secret source. */
export const SOURCE_KEYS = {
  keyring: {
    account: key(is.line, {
      flag: "account",
      value: "NAME",
      help: "keyring: the account",
      question: "Keyring account",
    }),
    service: key(orElse(is.text, "cordon"), {
      flag: "service",
      value: "NAME",
      help: "keyring: the service (default cordon)",
    }),
    decode: key(optional(oneOf("go-keyring")), {
      flag: "decode",
      value: "FORM",
      choices: ["go-keyring"],
      help: "keyring: wrapping to undo",
    }),
  },
  "1password": {
    vault: key(is.text, { flag: "vault", value: "VAULT", help: "1password: the vault", question: "Vault" }),
    item: key(itemName, { flag: "item", value: "ITEM", help: "1password: the item", question: "Item" }),
    section: key(optional(is.text), { flag: "section", value: "SECTION", help: "1password: the field's section" }),
    field: key(is.text, {
      flag: "field",
      value: "LABEL",
      help: "1password: the field's label or id",
      question: "Field label",
    }),
  },
  env: {
    name: key(is.variableName, { flag: "env-name", value: "NAME", help: "env: the variable", question: "Variable" }),
  },
  file: { path: key(is.filePath, { flag: "file", value: "PATH", help: "file: its path", question: "File" }) },
  command: {
    argv: key(argv, {
      flag: "argv",
      value: "WORD",
      list: {},
      help: "command: one word of it; repeat for each",
      question: "Command (no shell; quote a word that holds spaces)",
    }),
  },
} satisfies { [Ref in SecretRef as Ref["source"]]: Keys<Omit<Ref, "source" | "cache_ttl">> };

const cacheTtl = key(optional(is.duration), {
  flag: "cache-ttl",
  value: "TIME",
  help: "How long to keep the secret, such as 5m",
});

export const SECRET: Key<SecretRef> = variantKey(
  "source",
  { flag: "source", value: "SOURCE", help: "Where the secret is kept", question: "Where is the secret kept?" },
  { kinds: SOURCE_KEYS, shared: { cache_ttl: cacheTtl } },
);

import type { SecretRef } from "../../config/types/secret_ref.ts";
import { command } from "./command.ts";
import { env } from "./env.ts";
import { file } from "./file.ts";
import { keyring } from "../keyring/keyring.ts";
import { onePassword } from "./one_password.ts";
import type { RefOf, Source } from "./source.ts";

const SOURCES: { [Name in SecretRef["source"]]: Source<RefOf<Name>> } = {
  "1password": onePassword,
  keyring,
  env,
  file,
  command,
};

export function sourceOf(ref: SecretRef): Source<SecretRef> {
  return SOURCES[ref.source];
}

/** Where a secret is kept, in a few words. */
export function describeSecret(ref: SecretRef): string {
  return sourceOf(ref).describe(ref);
}

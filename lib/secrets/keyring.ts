import { toLatin1 } from "../base/bytes.ts";
import { keychain } from "./keychain.ts";
import { SecretError } from "./secret.ts";
import { secretService } from "./secret_service.ts";
import type { RefOf, Source, SourceContext } from "./source.ts";

/** The name of a keyring entry. */
export interface KeyringEntry {
  readonly service: string;
  readonly account: string;
}

/** An operating system's keyring, reached through its command-line tool. */
export interface Keyring {
  readonly program: string;
  /** The value, or undefined if there is no such entry. */
  read(entry: KeyringEntry, context: SourceContext): Promise<Uint8Array | undefined>;
  /** Refuses a value that the tool would cut short. */
  write(entry: KeyringEntry, value: Uint8Array, context: SourceContext): Promise<void>;
  remove(entry: KeyringEntry, context: SourceContext): Promise<void>;
}

export function systemKeyring(): Keyring {
  return Deno.build.os === "darwin" ? keychain : secretService;
}

/** An entry in the OS keyring. */
export const keyring: Source<RefOf<"keyring">> = {
  prompts: true,
  describe: ({ service, account }) => `keyring:${service}/${account}`,
  async read(ref, context) {
    const value = await systemKeyring().read(ref, context);
    if (!value) throw new SecretError("the keyring has no such entry", "Store it with `cordon secret set NAME`.");
    return ref.decode === "go-keyring" ? decodeGoKeyring(value) : value;
  },
};

/** Undoes the wrapping that Go programs such as gh put around a value on macOS. */
function decodeGoKeyring(value: Uint8Array): Uint8Array {
  const [, form, encoded = ""] = /^go-keyring-(base64|encoded):(.*)$/s.exec(toLatin1(value)) ?? [];
  if (form === undefined) return value;
  try {
    return form === "base64" ? Uint8Array.fromBase64(encoded) : Uint8Array.fromHex(encoded);
  } catch {
    throw new SecretError("the keyring entry is not valid go-keyring data", "Log in again with the tool that owns it.");
  }
}

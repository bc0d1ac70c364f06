import { toLatin1 } from "../base/bytes.ts";
import { keychain } from "./keychain.ts";
import type { Keyring } from "./keyring_backend.ts";
import { SecretError } from "./secret.ts";
import { secretService } from "./secret_service.ts";
import type { RefOf, Source } from "./source.ts";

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

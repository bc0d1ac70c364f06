import { equalBytes, toLatin1 } from "../../base/bytes.ts";
import { ignore } from "../../base/errors.ts";
import type { SecretRef } from "../../config/types/secret_ref.ts";
import { keychain } from "./keychain.ts";
import type { Keyring, KeyringEntry } from "./backend.ts";
import { SecretError } from "../secret.ts";
import { secretText } from "../secret_text.ts";
import { secretService } from "./secret_service.ts";
import type { RefOf, Source, SourceContext } from "../sources/source.ts";

export function systemKeyring(): Keyring {
  return Deno.build.os === "darwin" ? keychain : secretService;
}

/** An entry in the OS keyring. */
export const keyring: Source<RefOf<"keyring">> = {
  prompts: true,
  describe: ({ service, account }) => `keyring:${service}/${account}`,
  async read(ref, context) {
    const value = await systemKeyring().read(ref, context);
    if (!value) {
      const fix = isOwnEntry(ref)
        ? "Store it with `cordon secret set NAME`. For a route's further secrets, add --extra N or --client-secret."
        : "Log in with the tool that owns the entry.";
      throw new SecretError("the keyring has no such entry", fix);
    }
    return ref.decode === "go-keyring" ? decodeGoKeyring(value) : value;
  },
};

/** Whether a reference names a keyring entry that Cordon may write. Storing over another program's destroys it. */
export function isOwnEntry(ref: SecretRef): ref is RefOf<"keyring"> {
  return ref.source === "keyring" && ref.decode === undefined && !ref.service.startsWith("gh:");
}

/**
 * Stores a value. If it does not read back as it was given, the old one is put back. With `replacing`, an entry
 * that is gone or holds anything else is left as it is.
 */
export async function storeInKeyring(
  entry: KeyringEntry,
  value: Uint8Array,
  { replacing, ...context }: SourceContext & { replacing?: Uint8Array },
): Promise<void> {
  const backend = systemKeyring();
  using held = new DisposableStack();
  const read = async (): Promise<Uint8Array | undefined> =>
    held.adopt(await backend.read(entry, context), (bytes) => void bytes?.fill(0));
  const old = await read();
  if (replacing && !(old && equalBytes(secretText(old), replacing))) return;
  await backend.write(entry, value, context);
  const stored = await read();
  if (stored && equalBytes(stored, value)) return;
  await (old ? backend.write(entry, old, context) : backend.remove(entry, context)).catch(ignore);
  throw new SecretError(
    "the keyring did not keep the value as it was given",
    "Use a file or 1Password for this secret.",
  );
}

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

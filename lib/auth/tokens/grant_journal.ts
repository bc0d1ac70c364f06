// The last resort for a rotated refresh token that its source has not taken: to lose it would end the login. It is
// encrypted under the token that the source does hold, so the file is of no use to anyone who cannot read the source.

import { fromUtf8, utf8 } from "../../base/bytes.ts";
import { ifPresent, readText, writeAtomic } from "../../base/files.ts";
import { SecretError } from "../../secrets/secret.ts";
import { grantsFolder } from "./grant_lock.ts";

const VERSION = 1;

/** What has become of one stored refresh token. Use it only under the grant's lock. */
export class GrantJournal {
  readonly #path: string;
  readonly #key: CryptoKey;

  private constructor(path: string, key: CryptoKey) {
    this.#path = path;
    this.#key = key;
  }

  static async of(stored: string): Promise<GrantJournal> {
    const material = await crypto.subtle.importKey("raw", utf8(stored), "HKDF", false, ["deriveBits"]);
    const hkdf = { name: "HKDF", hash: "SHA-256", salt: utf8("cordon"), info: utf8("grant journal") };
    const bytes = new Uint8Array(await crypto.subtle.deriveBits(hkdf, material, 48 * 8));
    const key = await crypto.subtle.importKey("raw", bytes.slice(0, 32), "AES-GCM", false, ["encrypt", "decrypt"]);
    return new GrantJournal(`${grantsFolder()}/${bytes.slice(32).toHex()}.json`, key);
  }

  /** The token that has replaced the stored one, if any has. */
  async read(): Promise<string | undefined> {
    try {
      const text = readText(this.#path);
      if (text === undefined) return undefined;
      const { version, iv, sealed } = JSON.parse(text);
      if (version !== VERSION) throw new Error("another format");
      const cipher = { name: "AES-GCM", iv: Uint8Array.fromBase64(iv) };
      return fromUtf8(new Uint8Array(await crypto.subtle.decrypt(cipher, this.#key, Uint8Array.fromBase64(sealed))));
    } catch {
      throw new SecretError(
        "the stored refresh token is spent, and the file that holds its successor cannot be read",
        "Upgrade Cordon if a newer one wrote the file. Otherwise log in again, and store the new refresh token.",
        { detail: this.#path },
      );
    }
  }

  async write(token: string): Promise<void> {
    const iv = crypto.getRandomValues(new Uint8Array(12));
    const sealed = new Uint8Array(await crypto.subtle.encrypt({ name: "AES-GCM", iv }, this.#key, utf8(token)));
    writeAtomic(this.#path, JSON.stringify({ version: VERSION, iv: iv.toBase64(), sealed: sealed.toBase64() }), 0o600);
  }

  remove(): void {
    ifPresent(() => Deno.removeSync(this.#path));
  }
}

/** The refresh token that is still good, given the one that its source holds. Call it under the grant's lock. */
export async function newestRefreshToken(stored: string): Promise<string> {
  return await (await GrantJournal.of(stored)).read() ?? stored;
}

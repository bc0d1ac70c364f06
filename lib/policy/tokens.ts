import { equalBytes, fromUtf8, utf8 } from "../base/bytes.ts";
import { ifPresent } from "../base/files.ts";
import { proxyUser } from "../config/instance.ts";
import { readTokens, type Token } from "./token_file.ts";

/** What a client gave for a token: none is needed, it gave none, it gave a wrong one, or it gave this one. */
export type TokenStatus = "open" | "missing" | "wrong" | Token;

/** Where an instance keeps its tokens, and the user name that goes with them. */
export interface TokenSource {
  readonly namespace: string;
  readonly tokensPath: string;
}

/** The tokens that a running proxy accepts. */
export class Tokens {
  readonly #source: TokenSource | undefined;
  #known: readonly (readonly [Token, Uint8Array])[] | undefined;
  readonly #admitted = new Map<Token, Uint8Array>();
  #stamp: string | undefined;

  constructor(source?: TokenSource) {
    this.#source = source;
  }

  /** Once true it stays true, so deleting the file does not open the proxy. */
  get required(): boolean {
    return this.#known !== undefined;
  }

  /**
   * Reads the file if it has changed, and tells whether it had. If it is there but unreadable, this throws and no
   * token is accepted.
   */
  refresh(): boolean {
    const path = this.#source?.tokensPath;
    try {
      // A stat needs no descriptor, so running out of them is not mistaken for a damaged file.
      const info = path === undefined ? undefined : ifPresent(() => Deno.statSync(path));
      const stamp = info && `${info.ino} ${info.size} ${info.ctime?.getTime()}`;
      if (stamp === undefined || stamp === this.#stamp) return false;
      this.#known = readTokens(path!)?.map((token) => [token, utf8(token.value)]) ?? this.#known;
      this.#stamp = stamp;
      return true;
    } catch (error) {
      this.#known = [];
      this.#stamp = undefined;
      throw error;
    }
  }

  /** Accepts a token that is in no file, until the function that this gives is called. */
  admit(value: string, name: string = "isolated"): () => void {
    const token = { name, value, created: new Date().toISOString() };
    this.#admitted.set(token, utf8(value));
    return () => this.#admitted.delete(token);
  }

  /** The token with this value. It takes as long whichever bytes differ. */
  find(value: Uint8Array): Token | undefined {
    let found: Token | undefined;
    for (const [token, bytes] of this.#known ?? []) if (equalBytes(value, bytes)) found = token;
    for (const [token, bytes] of this.#admitted) if (equalBytes(value, bytes)) found = token;
    return found;
  }

  /** Judges the value of a Proxy-Authorization field. */
  statusOf(authorization: string | undefined): TokenStatus {
    if (!this.required) return "open";
    if (authorization === undefined) return "missing";
    let credentials: Uint8Array;
    try {
      credentials = Uint8Array.fromBase64(/^basic +(\S+)$/i.exec(authorization)?.[1] ?? "");
    } catch {
      return "wrong";
    }
    const colon = credentials.lastIndexOf(0x3a);
    const token = this.find(credentials.subarray(colon + 1));
    const user = proxyUser(fromUtf8(credentials.subarray(0, Math.max(colon, 0))));
    return token && user === proxyUser(this.#source!.namespace) ? token : "wrong";
  }
}

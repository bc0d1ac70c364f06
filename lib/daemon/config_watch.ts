import { ignore } from "../base/errors.ts";
import { oncePerObject } from "../base/memo.ts";
import { loadUncheckedConfig } from "../config/load.ts";
import type { Config } from "../config/types/config.ts";

/** Tells whether a config file still means what was loaded from it. Comments and layout make no difference. */
export class ConfigWatch {
  readonly #path: string;
  #last: { readonly stamp: string; readonly meaning: Promise<string | undefined> } | undefined;

  constructor(path: string) {
    this.#path = path;
  }

  /** A file that is gone or broken differs too. It is parsed again only when it has been touched. */
  async differsFrom(config: Config): Promise<boolean> {
    const info = await Deno.stat(this.#path).catch(ignore);
    // A pipe would have nothing more to say, and opening it could block.
    if (!info?.isFile) return !info;
    const stamp = `${info.ino} ${info.size} ${info.ctime?.getTime()}`;
    if (this.#last?.stamp !== stamp) {
      this.#last = {
        stamp,
        meaning: loadUncheckedConfig(this.#path).then(meaningOf, () => undefined),
      };
    }
    return await this.#last.meaning !== meaningOf(config);
  }
}

/** Validation puts keys in one order. */
const meaningOf = oncePerObject((config: Config): string => JSON.stringify(config));

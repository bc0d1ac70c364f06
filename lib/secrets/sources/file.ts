import { readAtMost } from "../../base/bytes.ts";
import { messageOf } from "../../base/errors.ts";
import { SecretError } from "../secret.ts";
import { MAX_SAVED_SECRET } from "../secret_text.ts";
import type { RefOf, Source } from "./source.ts";

/** A file's content. */
export const file: Source<RefOf<"file">> = {
  // A read costs nothing, so a mended file is noticed at once.
  longestPauseMs: 1000,
  describe: ({ path }) => `file:${path}`,
  async read({ path }) {
    let bytes: Uint8Array | undefined;
    try {
      // Opening a pipe with no writer would block a thread for good.
      if (!(await Deno.stat(path)).isFile) throw new Error("it is not a regular file");
      using source = await Deno.open(path);
      bytes = await readAtMost(source, MAX_SAVED_SECRET);
    } catch (error) {
      const message = error instanceof Deno.errors.NotFound ? "the file does not exist" : "the file cannot be read";
      throw new SecretError(message, "Check its path and permissions.", { detail: messageOf(error) });
    }
    if (!bytes) throw new SecretError("the file is over 64 KiB", "Keep only the secret in it.");
    return bytes;
  },
};

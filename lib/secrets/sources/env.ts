import { utf8 } from "../../base/bytes.ts";
import { isDummy } from "../../config/placeholder.ts";
import { SecretError } from "../secret.ts";
import type { RefOf, Source } from "./source.ts";

/** A variable in Cordon's own environment. */
export const env: Source<RefOf<"env">> = {
  constant: true,
  describe: ({ name }) => `env:${name}`,
  read({ name }) {
    const value = Deno.env.get(name);
    const fix = "Export the real value where Cordon is started.";
    if (value === undefined) throw new SecretError("the environment variable is not set", fix);
    if (isDummy(value.trim())) {
      throw new SecretError("the environment variable holds Cordon's own dummy key", fix);
    }
    return utf8(value);
  },
};

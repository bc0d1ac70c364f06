import { run } from "../../base/subprocess.ts";
import { SecretError } from "../secret.ts";
import type { RefOf, Source } from "./source.ts";

/** What a program prints. */
export const command: Source<RefOf<"command">> = {
  // Its arguments and its stderr are never shown: either may hold a credential.
  describe: ({ argv }) => `command:${argv[0]}`,
  async read({ argv }, context) {
    const { code, stdout } = await run(argv, { ...context, group: true });
    if (code !== 0) throw new SecretError(`the command exited with code ${code}`, "Run it yourself to see why.");
    return stdout;
  },
};

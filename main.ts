/**
 * The `cordon` command.
 *
 * @module
 */

import { requireDeno } from "./lib/base/deno_version.ts";
import { explain } from "./lib/base/errors.ts";

try {
  requireDeno();
} catch (error) {
  console.error(`error: ${explain(error)}`);
  Deno.exit(1);
}

// Loaded only now, since an older Deno would stumble over it with a message that names no cause.
const { startUp } = await import("./lib/cli/start_up.ts");
Deno.exit(await startUp(Deno.args));

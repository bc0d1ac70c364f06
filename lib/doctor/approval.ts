import { commandFor } from "../config/command_line.ts";
import type { Instance } from "../config/instance.ts";
import type { Config } from "../config/types/config.ts";
import { needsApproval } from "../project/approval/approval.ts";
import { ok, type Verdict } from "./verdict.ts";

/** A config that lacks a needed approval never gets as far as the checks, and doing without is no fault. */
export async function* checkApproval(_: Config, instance: Instance): AsyncGenerator<Verdict> {
  if (await needsApproval(instance)) yield ok("the config is approved as it stands");
  else yield ok(`not in use; if an agent can edit the config, run \`${commandFor(instance, "approve")}\``);
}

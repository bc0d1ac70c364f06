import type { Instance } from "../config/instance.ts";
import type { Config } from "../config/types/config.ts";
import { needsApproval } from "../daemon/approval.ts";
import { ok, runFix, type Verdict, warn } from "./verdict.ts";

/** A config that lacks a needed approval never gets as far as the checks. */
export async function* checkApproval(_: Config, instance: Instance): AsyncGenerator<Verdict> {
  if (await needsApproval(instance)) yield ok("the config is approved as it stands");
  else yield warn("whatever can edit the config can choose where secrets go", runFix(instance, "approve"));
}

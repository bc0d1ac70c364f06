// Approval as commands meet it: on a terminal they show a change and ask, and elsewhere they refuse.

import { CordonError } from "../base/errors.ts";
import { FileChanges } from "../base/files.ts";
import type { Instance } from "../config/instance.ts";
import { needsApproval, recordApproval, type Review, reviewConfig } from "../project/approval/approval.ts";
import { type ApprovedProject, openApproved, openProject, type Project } from "../project/project.ts";
import type { Input } from "./command.ts";
import { done, isInteractive, note } from "./output.ts";

/** `openProject` for a command: on a terminal, a change to the config is shown and can be approved first. */
export async function askAndOpen(instance: Instance): Promise<Project> {
  await askIfChanged(instance);
  return await openProject(instance);
}

/** The same for `openApproved`. */
export async function askAndOpenApproved(instance: Instance): Promise<ApprovedProject> {
  await askIfChanged(instance);
  return await openApproved(instance);
}

/** On a terminal, asks about a config that lacks a needed approval, and throws if the answer is no. */
export async function askIfChanged(instance: Instance): Promise<void> {
  if (!isInteractive() || !await needsApproval(instance)) return;
  // A config that does not load is reported by whoever goes on to use it.
  const review = await reviewConfig(instance).catch(() => undefined);
  if (!review || review.changes.length === 0) return;
  note(await describeReview(instance, review));
  await askToApprove(instance, review);
}

/** On a terminal, offers a first approval. */
export async function offerApproval(input: Input, instance: Instance): Promise<void> {
  if (input.has("yes") || !isInteractive() || await needsApproval(instance)) return;
  const review = await reviewConfig(instance);
  // A config that came with the project is shown first.
  const { routes, listeners, upstream_proxy, secrets } = review.config;
  if (routes.length + listeners.length + secrets.providers.length > 0 || upstream_proxy) {
    note(await describeReview(instance, review));
  }
  const question = "Approve this config, so that Cordon refuses later changes until you have seen them?";
  if (await (await import("./prompts.ts")).askYesNo(question)) saveApproval(instance, review);
}

export async function describeReview({ configPath }: Instance, { approved, changes }: Review): Promise<string> {
  const { describeChanges } = await import("../project/approval/describe.ts");
  const state = approved ? "has changed since it was approved" : "has not been approved";
  return [`${configPath} ${state}.`, "", ...describeChanges(changes), ""].join("\n");
}

export async function askToApprove(instance: Instance, review: Review): Promise<void> {
  if (!await (await import("./prompts.ts")).askYesNo("Approve this config?", false)) {
    throw new CordonError("the config was not approved", `Undo what you do not want in ${instance.configPath}.`);
  }
  saveApproval(instance, review);
}

/** Records the data that was shown, whatever the file holds by now. */
export function saveApproval(instance: Instance, { data }: Review): void {
  using changes = new FileChanges();
  recordApproval(changes, instance, data);
  changes.commit();
  done(`Approved ${instance.configPath}`);
}

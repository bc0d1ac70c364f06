import { CordonError } from "../../base/errors.ts";
import { commandFor } from "../../config/command_line.ts";
import { reviewConfig } from "../../project/approval/approval.ts";
import { liveStatus } from "../../daemon/control.ts";
import { askToApprove, describeReview, saveApproval } from "../approval.ts";
import type { Input } from "../command.ts";
import { done, isInteractive, nextSteps, print } from "../output.ts";

export async function approve(input: Input): Promise<void> {
  const instance = await input.instance();
  const review = await reviewConfig(instance);
  if (review.changes.length === 0) return done(`${instance.configPath} is approved as it stands`);

  print(await describeReview(instance, review));
  if (input.has("yes")) saveApproval(instance, review);
  else if (isInteractive()) await askToApprove(instance, review);
  else {
    const fix = `If all of it is what you want, run \`${commandFor(instance, "approve", "--yes")}\`.`;
    throw new CordonError("nothing was approved, as there is no terminal to ask on", fix);
  }
  if (review.approved && await liveStatus(instance)) nextSteps(commandFor(instance, "reload"));
}

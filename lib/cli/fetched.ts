import { CordonError } from "../base/errors.ts";
import { printable } from "../base/log.ts";
import { commandFor } from "../config/command_line.ts";
import type { Instance } from "../config/instance.ts";
import type { Fetched } from "../isolation/workspace/manage.ts";
import { complain, done, nextSteps, note, warn } from "./output.ts";

const MAX_PATHS = 20;

/** Says what a workspace has brought to the project, and how to merge it. Gives the exit code. */
export function reportFetched(instance: Instance, fetched: Fetched | CordonError): number {
  if (fetched instanceof CordonError) {
    complain(fetched.message, fetched.fix);
    return 1;
  }
  const { name, branch, tip, obstacle, replaced, step, left, changes } = fetched;
  const commit = tip.slice(0, 12);
  if (obstacle) {
    complain(
      `the branch ${branch} was not moved, since ${obstacle}. The work of workspace ${name} is commit ${commit}`,
      `Merge that, or switch to another branch or rename yours and run \`${
        commandFor(instance, `workspace fetch ${name}`)
      }\`.`,
    );
  } else if (changes) done(`The work of workspace ${name} is on the branch ${branch}.`);
  else note(`Workspace ${name} has nothing to merge.`);
  if (changes?.stat) note(changes.stat);
  if (replaced) note(`It replaces commit ${replaced.slice(0, 12)}, which stays in the branch's reflog.`);

  if (step) warn(`a ${step} is half done in the workspace. Until that ends, only the commits before it are fetched.`);
  if (left.length > 0) warn(`these stay in the workspace, and are not on the branch: ${left.join(", ")}.`);
  if (changes) {
    warnOf("once merged, these may be run or obeyed. Read them first:", changes.runLater);
    warnOf("a merge would overwrite these files of yours, which git does not track:", changes.overwritten);
    nextSteps(`git diff HEAD...${obstacle ? commit : branch}`, `git merge ${obstacle ? commit : branch}`);
  }
  return obstacle ? 1 : 0;
}

function warnOf(text: string, paths: readonly string[]): void {
  const lines = paths.slice(0, MAX_PATHS).map((path) => printable(path.slice(-200)));
  if (paths.length > MAX_PATHS) lines.push(`and ${paths.length - MAX_PATHS} more`);
  if (lines.length > 0) warn([text, ...lines].join("\n  "));
}

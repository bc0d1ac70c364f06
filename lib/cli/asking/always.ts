import { CordonError, messageOf } from "../../base/errors.ts";
import { commandFor } from "../../config/command_line.ts";
import { sendCommand } from "../../daemon/control.ts";
import { type Addition, saveAddition } from "../../project/allow.ts";
import type { Project } from "../../project/project.ts";
import { registrationOf } from "../../project/registry.ts";

/** Writes an addition and has the proxy take it up, which lets waiting requests go on. Tells whether one is running. */
export async function allowAlways(project: Project, addition: Addition): Promise<boolean> {
  await saveAddition(project, addition);
  const live = await sendCommand(registrationOf(project.instance), "reload").catch((error) => {
    const fix = `Mend that, and run \`${commandFor(project.instance, "reload")}\`.`;
    throw new CordonError(`the change is saved, but the proxy could not reload: ${messageOf(error)}`, fix);
  });
  return live !== undefined;
}

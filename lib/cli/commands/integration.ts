import { FileChanges, lockFolder } from "../../base/files.ts";
import { dirname } from "../../base/paths.ts";
import { recordFor, straySetups } from "../../agents/settings/earlier_setup.ts";
import { uninstall } from "../../agents/settings/install.ts";
import { type Installed, readInstalled } from "../../agents/settings/installed.ts";
import { SETUP_AGENTS } from "../../agents/agents.ts";
import { revokeToken } from "../../project/tokens.ts";
import { agentsInstance } from "../agent_scope.ts";
import type { Input } from "../command.ts";
import { announceTokens } from "../announce.ts";
import { askConsent } from "../confirm.ts";
import { done, note, warn } from "../output.ts";

export async function disable(input: Input): Promise<void> {
  // A login must go back to the main checkout, which outlasts its worktrees.
  const instance = { ...await agentsInstance(input), worktree: undefined };
  const name = input.args[0]!;
  const agent = SETUP_AGENTS[name]!;
  const { title } = agent;
  const ofAgent = (): Installed[] => {
    const own = readInstalled(instance).filter((record) => record.name === name);
    if (own.length === 0) return [recordFor(instance, name, agent.file(instance)) ?? []].flat();
    // A project that was moved away and back has an older record here than its settings.
    return own.map((record) => straySetups(instance).find(({ file }) => file === record.file) ?? record);
  };
  // First, so that nothing is undone if the keyring cannot be reached.
  const consent = askConsent(input, "delete");
  const hadLogin = await (await agent.subscription?.load())?.giveBack(instance, { done, note, warn, consent });
  if (ofAgent().length === 0) {
    if (hadLogin) return;
    const other = instance.scope === "user" ? "in the project's folder" : "with --scope user";
    const hint = agent.userScopeOnly ? "" : ` If it is for another, run this ${other}.`;
    return note(`${title} is not set up for ${instance.configPath}.${hint}`);
  }

  using _lock = await lockFolder(dirname(instance.configPath));
  using changes = new FileChanges();
  const records = ofAgent();
  for (const record of records) uninstall(changes, instance, record);
  revokeToken(changes, instance, name);
  changes.commit();
  await announceTokens(instance);

  for (const { file } of records) done(`Took Cordon out of ${file}`);
  note(`Restart ${title} for this to take effect.`);
  if (agent.tokenCopy) note(agent.tokenCopy);
}

import { fetchWorkspace, findWorkspace, listWorkspaces, removeWorkspace } from "../../isolation/workspace/manage.ts";
import { commandFor } from "../../config/command_line.ts";
import { askAndOpen } from "../approval.ts";
import type { Input } from "../command.ts";
import { reportFetched } from "../fetched.ts";
import { done, note, printJson, printTable, withSpinner } from "../output.ts";

export async function list(input: Input): Promise<void> {
  const instance = await input.instance();
  const workspaces = await listWorkspaces(instance);
  if (input.has("json")) return printJson(workspaces);
  if (workspaces.length === 0) {
    return note(`There are no workspaces. \`${commandFor(instance, "run --workspace NAME")} -- COMMAND\` makes one.`);
  }
  printTable(
    ["NAME", "BRANCH", "STATE", "COMMITS TO MERGE"],
    workspaces.map(({ name, branch, running, fetched, ahead }) => {
      return [name, branch, running ? "running" : fetched ? "stopped" : "stopped, not fetched", ahead];
    }),
  );
}

export async function fetch(input: Input): Promise<number> {
  const instance = await input.instance();
  const workspace = await findWorkspace(instance, input.args[0]!);
  const fetching = fetchWorkspace(await askAndOpen(instance), workspace);
  return reportFetched(instance, await withSpinner(`Fetching workspace ${workspace.name}`, fetching));
}

export async function remove(input: Input): Promise<void> {
  const instance = await input.instance();
  const workspace = await findWorkspace(instance, input.args[0]!);
  const project = input.has("force") ? undefined : await askAndOpen(instance);
  await withSpinner(`Removing workspace ${workspace.name}`, removeWorkspace(workspace, project));
  done(`Removed workspace ${workspace.name}. The branch ${workspace.branch} was left as it is.`);
}

// The `env` block of JSON settings, as text.

import type { Environment } from "../../base/subprocess.ts";
import { isTable } from "../../config/schema.ts";
import type { Edit } from "../agent.ts";
import { unparsable } from "./read.ts";
import { indentOf, memberAt, objectAt, removeMember, replaceValue, setMember, sourceOf } from "./json_edit.ts";
import { lineEndOf } from "../../base/users_text.ts";

const ENV = ["env"];

export function readEnvBlock(text: string, file: string): Environment {
  let settings: unknown;
  try {
    settings = parse(text);
  } catch {
    throw unparsable(file, "it is not valid JSON");
  }
  if (!isTable(settings) || !isTable(settings.env ?? {})) {
    throw unparsable(file, 'it is not an object with an "env" object');
  }
  return { ...settings.env as Environment | undefined };
}

export function addToEnvBlock(original: string, variables: Environment): string {
  let text = original.trim() === "" ? `${original}{}${lineEndOf(original)}` : original;
  if (!objectAt(text, ENV)) text = setMember(text, ENV, "{}");
  for (const [name, value] of Object.entries(variables)) text = setMember(text, [...ENV, name], JSON.stringify(value));
  return text;
}

export function removeFromEnvBlock(edited: string, edit: Edit | undefined): string {
  if (!edit || !objectAt(edited, ENV)) return edited;
  const { written, backup = "" } = edit;
  let text = edited;
  for (const [name, value] of Object.entries(written)) {
    const env = objectAt(text, ENV)!;
    const ours = env.members.findLast((member) => member.name === name && parse(sourceOf(text, member)) === value);
    const displaced = memberAt(backup, [...ENV, name]);
    if (ours) text = displaced ? replaceValue(text, ours, sourceOf(backup, displaced)) : removeMember(text, env, ours);
  }
  if (objectAt(text, ENV)!.members.length === 0) text = withoutEmptyBlock(text, backup);
  if (objectAt(text, [])!.members.length === 0) return objectAt(backup, [])?.members.length ? text : backup;
  return isReformatted(text, backup) ? backup : text;
}

/** An empty block goes, unless the user had one, or its going would bring an earlier block into force. */
function withoutEmptyBlock(text: string, backup: string): string {
  const [settings, block, before] = [objectAt(text, [])!, memberAt(text, ENV)!, memberAt(backup, ENV)];
  if (before && !objectAt(backup, ENV)?.members.length) return replaceValue(text, block, sourceOf(backup, before));
  return settings.members.filter(({ name }) => name === "env").length > 1 ? text : removeMember(text, settings, block);
}

/** Version 0.1.0 wrote the whole file anew, and rounded its numbers. Then only the backup has the user's bytes. */
function isReformatted(text: string, backup: string): boolean {
  return text.replaceAll("\r\n", "\n") === `${JSON.stringify(parse(backup), null, indentOf(backup))}\n`;
}

function parse(text: string): unknown {
  return JSON.parse(text.trim() || "{}");
}

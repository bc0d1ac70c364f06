// GitLab's REST API is HTTP, except that a line such as `/merge` in a comment or description is a command.

import { isSafe } from "../http/head.ts";
import { FORM_TYPE } from "../http/media_type.ts";
import { pathOf, percentDecode } from "../http/target.ts";
import { certainType, wholeForm, wholeText } from "./body.ts";
import { reader as http } from "./http.ts";
import { parseJson } from "./json.ts";
import { queryOf, valuesNamed } from "./overrides.ts";
import { type BodySteps, operationOn, type Reader, type Reading, type RequestHead, Unreadable } from "./reading.ts";

/** The quick actions that write a ref or reach another project. One in a code block counts too, though GitLab skips it. */
const QUICK_ACTION = /^[ \t]*(\/(?:merge|rebase|move|clone|create_merge_request|promote))\b/gim;

export const reader: Reader = { read };

function* read(request: RequestHead): BodySteps<Reading> {
  const reading = yield* http.read(request);
  const isRead = reading.operations.length === 1 && isSafe(request.method);
  if (isRead || !/\/(?:issues|merge_requests)\b/i.test(percentDecode(pathOf(request.target)))) return reading;
  const texts = [...valuesNamed(queryOf(request.target), /^/), ...yield* textsInBody(request)];
  // GitLab drops carriage returns before it looks.
  const actions = texts.flatMap((text) => [...text.replaceAll("\r", "").matchAll(QUICK_ACTION)]);
  const names = new Set(actions.map(([, name]) => name!.toLowerCase()));
  return { operations: [...reading.operations, ...[...names].map((name) => operationOn("QUICK-ACTION", name))] };
}

function* textsInBody(request: RequestHead): BodySteps<string[]> {
  if ((yield 1).length === 0) return [];
  const type = certainType(request.fields);
  if (type === "application/json") return stringsIn(parseJson(yield* wholeText(request)));
  if (type === FORM_TYPE) return valuesNamed(yield* wholeForm(request), /^/);
  throw new Unreadable("its body could hide a quick action", "Send it as JSON or as a form.");
}

function stringsIn(value: unknown): string[] {
  if (typeof value === "string") return [value];
  return typeof value === "object" && value !== null ? Object.values(value).flatMap(stringsIn) : [];
}

import { deepEqual } from "node:assert/strict";
import { reader } from "../../lib/operations/gitlab.ts";
import { fc, holds } from "../support/properties.ts";
import { namesBy } from "./support.ts";

const NOTES = "/api/v4/projects/1/merge_requests/2/notes";
const typed = (type, body) => ({ target: NOTES, fields: { "content-type": type }, body });
const actionsIn = (request) => namesBy(reader)(request)?.filter((name) => name.startsWith("QUICK-ACTION"));

/** One comment, in each way that GitLab takes a parameter. */
const spellings = (body) => [
  typed("application/json", JSON.stringify({ body })),
  typed("application/json", JSON.stringify({ note: [{ body }] }).replaceAll("/", "\\u002f")),
  typed("application/x-www-form-urlencoded", `${new URLSearchParams({ body })}`),
  { target: `${NOTES}?${new URLSearchParams({ body })}` },
  { method: "GET", target: `${NOTES}?${new URLSearchParams({ _method: "POST", body })}` },
];

Deno.test("a quick action is found on any line of a comment, however that is sent", () => {
  const lines = fc.array(fc.stringMatching(/^[a-z &;=+%"]{0,8}$/), { maxLength: 3 });
  return holds(fc.property(lines, fc.constantFrom("/merge", "/MERGE", "/mer\rge ", " /merge"), lines, (...parts) => {
    for (const request of spellings(parts.flat().join("\r\n"))) deepEqual(actionsIn(request), ["QUICK-ACTION /merge"]);
  }));
});

Deno.test("other text passes, and a body that could hide a quick action is refused", () => {
  for (const request of spellings("See /merge and\n/merge_requests/1\n/label ~bug")) deepEqual(actionsIn(request), []);
  deepEqual(actionsIn({ method: "GET", target: `${NOTES}?search=/merge` }), []);
  deepEqual(actionsIn({ ...typed("multipart/form-data; boundary=b", "x"), target: "/api/v4/projects/1/uploads" }), []);
  for (const type of ["multipart/form-data; boundary=b", "application/xml", "application/json; charset=utf-16"]) {
    deepEqual(actionsIn(typed(type, "{}")), undefined, type);
  }
});

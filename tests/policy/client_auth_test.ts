import { deepEqual } from "node:assert/strict";
import { PLACEHOLDER as DUMMY } from "../../lib/config/placeholder.ts";
import { parseField } from "../../lib/http/head.ts";
import { hasOwnCredential } from "../../lib/policy/client_auth.ts";

const judge = (auth, target, ...lines) => hasOwnCredential({ auth }, target, lines.map(parseField));

Deno.test("a credential is the client's own unless it is empty or the dummy, in any wrapping or on any line", () => {
  const bearer = { type: "header", header_name: "Authorization", scheme: "Bearer" };
  const own = ["Bearer abc", "abc", `Basic ${btoa("me:pw")}`, "Basic !"];
  const not = ["", "Bearer", `token ${DUMMY}`, `basic ${btoa(`${DUMMY}:`)}`, `Basic ${btoa(":")}`];
  deepEqual([...own, ...not].filter((value) => judge(bearer, "/", `Authorization: ${value}`)), own);
  deepEqual([judge(bearer, "/"), judge(bearer, "/", "Authorization: a", `Authorization: ${DUMMY}`)], [false, false]);
});

Deno.test("the route's own header or parameter counts beside Authorization", () => {
  const [header, query] = [{ type: "header", header_name: "X-Key" }, { type: "query", param: "key" }];
  deepEqual([
    judge(header, "/", "x-key: abc"),
    judge(header, "/", "Authorization: Bearer abc"),
    judge(query, "/?a=1&KEY=abc"),
    judge(header, "/", `X-Key: ${DUMMY}`, "Authorization: Bearer abc"),
    judge(query, `/?key=${DUMMY.replace("-", "%2D")}`),
    judge(query, "/?other=abc"),
  ], [true, true, true, false, false, false]);
});

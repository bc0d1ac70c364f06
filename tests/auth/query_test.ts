import { equal } from "node:assert/strict";
import { query } from "../../lib/auth/query.ts";

Deno.test("query auth replaces every spelling of its parameter, and nothing else", () => {
  const { retarget } = query({ param: "api key" }, "s&t");
  equal(retarget("/p"), "/p?api%20key=s%26t");
  equal(retarget("/p?"), "/p?api%20key=s%26t");
  equal(
    retarget("/p%2f?a=%7e&api+key=1&&b&%61pi%20key&API+KEY=3&api+keys=4"),
    "/p%2f?a=%7e&api%20key=s%26t&&b&api+keys=4",
  );
});

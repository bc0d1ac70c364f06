import { equal, match } from "node:assert/strict";
import { validateConfig } from "../../lib/config/validate.ts";
import { perRequestCost } from "../../lib/secrets/cache/read_cost.ts";

const OP = { source: "1password", vault: "V", item: "I", field: "f" };
const ENV = { source: "env", name: "KEY" };
const bearer = (secret) => ({ auth: { type: "bearer", secret } });

function costOf(routes, secrets = {}) {
  const named = routes.map((route, i) => ({ name: `r${i}`, match: { host: `h${i}.test` }, ...route }));
  return perRequestCost(validateConfig({ listen: 1, secrets, routes: named }, "/cordon.toml"))?.message;
}

Deno.test("the cost is told for each route that calls op for every request, by any of its secrets", () => {
  const extra = { ...bearer(ENV), extra_auth: [{ type: "header", header_name: "X-App", secret: OP }] };
  match(costOf([bearer(ENV), extra]), /on route r1 waits/);
  match(costOf(Array(5).fill(bearer(OP))), /on routes r0, r1, r2 and 2 more waits/);
});

Deno.test("nothing is said of a cached secret, a cache turned off on purpose, or one that only mints tokens", () => {
  const oauth = {
    type: "oauth2",
    grant: "client_credentials",
    token_url: "https://a.test/t",
    client_id: "c",
    secret: OP,
  };
  equal(costOf([bearer(OP)], { cache_ttl: "5m" }), undefined);
  equal(costOf([bearer({ ...OP, cache_ttl: "1h" }), bearer({ ...OP, cache_ttl: "0s" }), { auth: oauth }]), undefined);
});

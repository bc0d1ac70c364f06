import { deepEqual, match } from "node:assert/strict";
import { formatToml } from "../../lib/config/toml.ts";
import { routeCautions } from "../../lib/doctor/route_cautions.ts";
import { CODE_HOSTS, LIMITS } from "../../lib/presets/limits/all.ts";
import { toEntry } from "../../lib/project/entries/draft.ts";
import { parseConfig } from "../../mod.ts";
import { draftsOf } from "../presets/routes.ts";

const secret = { source: "env", name: "KEY" };
const route = (name, host, { paths, methods, ...rest } = {}) => ({
  name,
  match: { host, paths, methods },
  auth: { type: "bearer", secret },
  ...rest,
});

function cautions(routes, egress = {}) {
  const config = parseConfig(formatToml({ listen: 6790, egress, routes }));
  return config.routes.flatMap((route) => routeCautions(config, route)).map(({ message }) => message);
}

const GIT = route("git", "github.com", { paths: ["/acme/app.git/**"], rules: { protocol: "git", allow: ["fetch"] } });
const GRAPHQL = route("graphql", "a.test", { paths: ["/graphql"], rules: { protocol: "graphql", allow: ["query *"] } });
const FILES = route("files", "a.test", { paths: ["/files/**"], rules: { deny: ["DELETE **"], default: "allow" } });
const aws = (name, rules) =>
  route(name, `${name.slice(0, 3)}.${name.length > 3 ? "us" : "eu"}-west-1.amazonaws.com`, {
    auth: { type: "aws_sigv4", services: [name.slice(0, 3)], regions: ["eu-west-1", "us-west-1"], secret },
    rules,
  });
const RDS = aws("rds", { protocol: "aws", allow: ["* Describe*"] });

Deno.test("rules are called void where another route gives the same key a way round them", () => {
  const api = (rules) => route("api", "api.github.com", { rules });
  const cases = [
    [GIT, api(), /route git are void, because route api gives the same key with no rules/],
    [GIT, api({ allow: ["* /repos/acme/app/**"] }), /for PATCH \/repos\/acme\/app\/git\/refs/],
    [GIT, api({ protocol: "graphql", default: "allow" }), /for mutation createCommitOnBranch/],
    [GRAPHQL, route("rest", "a.test", { rules: { allow: ["POST /**"] } }), /for POST \/graphql/],
    [FILES, route("rest", "a.test"), /for DELETE \/files/],
    [RDS, aws("rds-us"), /with no rules/],
  ];
  for (const [ruled, other, expected] of cases) match(cautions([ruled, other]).join(), expected);
});

Deno.test("a route that gives no way round draws no warning", () => {
  const cases = [
    [GIT, route("api", "api.github.com", { auth: { type: "bearer", secret: { ...secret, name: "OTHER" } } })],
    [GIT, route("raw", "raw.githubusercontent.com", { methods: ["GET", "HEAD"] })],
    [GIT, route("api", "api.github.com", { rules: { allow: ["GET /**", "POST /repos/acme/app/issues"] } })],
    [FILES, route("chat", "a.test", { paths: ["/chat/**"] })],
    [RDS, aws("sqs")],
  ];
  for (const routes of cases) deepEqual(cautions(routes), [], routes[1].name);
});

Deno.test("keep_client_auth draws a warning only where egress is closed", () => {
  const routes = [route("api", "a.test", { keep_client_auth: true })];
  deepEqual(cautions(routes), []);
  for (const unmatched of ["deny", "ask"]) match(cautions(routes, { unmatched }).join(), /a stranger's key/);
});

Deno.test("rules that only deny, with no default, draw a warning", () => {
  match(cautions([route("api", "a.test", { rules: { deny: ["DELETE **"] } })]).join(), /refuses every operation/);
});

Deno.test("no preset's own limits leave a way round them", () => {
  const repositories = { names: ["acme/app"], branches: [] };
  const presets = [
    ...Object.entries(LIMITS).map(([name, limits]) => limits.apply(draftsOf(name, ["rds", "s3", "sts"]))),
    ...Object.entries(CODE_HOSTS).map(([name, host]) => host.apply(repositories, draftsOf(name))),
  ];
  deepEqual(presets.flatMap((drafts) => cautions(drafts.map((draft) => toEntry("route", draft)))), []);
});

// `route add aws`: a route for each host that some services have in some regions.

import { awsEndpoints } from "../auth/aws/hosts.ts";
import type { ConfigProblem, RawTable } from "../config/schema.ts";
import { type Draft, flatten } from "../project/entries/draft.ts";
import { rawEntries } from "../project/entries/entries.ts";
import { AUTH_TYPE } from "../project/entries/fields.ts";
import { problemsOf, problemsOrError } from "../project/entries/problems.ts";

const [SERVICES, REGIONS] = ["auth.services", "auth.regions"];

export function lacksAwsHosts(draft: Draft): boolean {
  return draft[AUTH_TYPE] === "aws_sigv4" && draft["match.host"] === undefined;
}

/** The routes that an earlier `route add aws` wrote under this name. */
export function earlierAwsRoutes({ name }: Draft, data: RawTable): Draft[] {
  return rawEntries(data, "route").map((route) => flatten("route", route))
    .filter((route) => route[AUTH_TYPE] === "aws_sigv4" && `${route.name}-`.startsWith(`${name}-`));
}

/** A route for each host that has none yet. The very first has the draft's name, and the others add their host to it. */
export function awsRoutes(draft: Draft, data: RawTable): Draft[] {
  const earlier = earlierAwsRoutes(draft, data);
  return awsEndpoints(draft[SERVICES] as string[], draft[REGIONS] as string[])
    .filter(({ host }) => !earlier.some((route) => route["match.host"] === host))
    .map(({ host, service, region }, index) => {
      const suffix = host.replace(/\.amazonaws\.com(?:\.cn)?$/, "").replace("*", "buckets").replaceAll(".", "-");
      const name = index === 0 && !earlier.some(({ name }) => name === draft.name)
        ? draft.name
        : `${draft.name}-${suffix}`;
      return { ...draft, name, "match.host": host, [SERVICES]: [service], [REGIONS]: [region] };
    });
}

/** What keeps `awsRoutes` from working. The services can be checked before any region is known. */
export function awsProblems(draft: Draft): ConfigProblem[] {
  const problems = problemsOf("route", { ...draft, "match.host": "sts.amazonaws.com" });
  for (const [place, regions] of [[SERVICES, ["us-east-1"]], [REGIONS, draft[REGIONS]]] as const) {
    if (problems.some((problem) => problem.place === SERVICES || problem.place === place)) break;
    problems.push(
      ...problemsOrError(place, () => (awsEndpoints(draft[SERVICES] as string[], regions as string[]), [])),
    );
  }
  return problems;
}

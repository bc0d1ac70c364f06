// The paths are those of Gitbeaker. GitLab's GraphQL gets no key, since it cannot be kept to a project.

import { calls, type RouteKeys, withLimits } from "./limits.ts";
import { type CodeHost, gitRoute, keptTo, type Repositories } from "./repositories.ts";

const PROJECTS = "/api/v4/projects";
/** Clients ask for these to check their login, and to find an assignee's ID. */
const ACCOUNT = calls("/api/v4/", "user users version");

/** Even reads are listed, as many show keys. A project's name holds an encoded slash, which `*` may not stand for. */
function everydayCalls(project: string): string[] {
  return [
    `GET ${project}`,
    `HEAD ${project}/repository/**`,
    ...calls(
      `GET ${project}/`,
      `repository/** issues issues/** merge_requests merge_requests/** pipelines pipelines/** jobs jobs/**
      releases releases/** labels milestones members members/** users search`,
    ),
    ...calls(
      `POST ${project}/`,
      `issues issues/*/notes issues/*/discussions issues/*/discussions/*/notes
      merge_requests merge_requests/*/notes merge_requests/*/discussions merge_requests/*/discussions/*/notes
      merge_requests/*/draft_notes merge_requests/*/draft_notes/bulk_publish merge_requests/*/approve
      merge_requests/*/unapprove pipelines/*/retry jobs/*/retry ci/lint`,
    ),
    ...calls(
      `PUT ${project}/`,
      "issues/* issues/*/notes/* merge_requests/* merge_requests/*/notes/* merge_requests/*/discussions/*",
    ),
  ];
}

/** These make or show keys, let someone else in, or copy the project to where the limits do not reach. */
const DENIED = [
  ...calls(
    `* ${PROJECTS}/*/`,
    `access_tokens/** deploy_tokens/** deploy_keys/** triggers/** variables/** pipelines/*/variables secure_files/**
    hooks/** integrations/** runners/** cluster_agents/** terraform/** remote_mirrors/** invitations/** share/**
    export/** fork/** transfer`,
  ),
  ...["POST", "PUT"].map((method) => `${method} ${PROJECTS}/*/members/**`),
  `DELETE ${PROJECTS}/*`,
];

function apply(repositories: Repositories, [main, ...companions]: readonly RouteKeys[]): RouteKeys[] {
  const projects = repositories.names.map((name) => `${PROJECTS}/${name.replaceAll("/", "%2F")}`);
  const paths = [...projects.flatMap((project) => [project, `${project}/**`]), ...ACCOUNT];
  const allow = [...ACCOUNT.map((path) => `GET ${path}`), ...projects.flatMap(everydayCalls)];
  const withPaths = { ...repositories, names: repositories.names.filter((name) => name.includes("/")) };
  return [
    withLimits(keptTo(main!, paths), { protocol: "gitlab", allow, deny: DENIED }),
    ...withPaths.names.length > 0 ? companions.map((route) => gitRoute(route, withPaths)) : [],
  ];
}

export const gitlab: CodeHost = {
  host: "gitlab.com",
  // A project may lie in subgroups, and the API also knows it by a number.
  name: /^(?:\w[\w.-]*(?:\/\w[\w.-]*)+|\d+)$/,
  summary:
    "Git and REST get the key only for the projects that you name. Working branches, issues, merge requests and " +
    "reviews go ahead. The default branch, tags, merges, releases and settings ask. New projects, tokens and CI " +
    "variables are denied.",
  apply,
};

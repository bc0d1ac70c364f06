// The paths are those of Octokit's endpoint list. The GraphQL fields are those that gh sends, and their siblings for
// review threads in GitHub's schema.

import { calls, type RouteKeys, withLimits } from "./limits.ts";
import { type CodeHost, gitRoute, keptTo, type Repositories } from "./repositories.ts";

const GRAPHQL = {
  protocol: "graphql",
  allow: [
    ...calls(
      "query ",
      "repository repositoryOwner organization user viewer node nodes resource search rateLimit __type __typename",
    ),
    ...calls(
      "mutation ",
      `createIssue updateIssue closeIssue reopenIssue addComment updateIssueComment addReaction
      addLabelsToLabelable removeLabelsFromLabelable addAssigneesToAssignable removeAssigneesFromAssignable
      updateIssueIssueType addSubIssue removeSubIssue addBlockedBy removeBlockedBy addProjectV2ItemById
      replaceActorsForAssignable createPullRequest updatePullRequest closePullRequest reopenPullRequest
      markPullRequestReadyForReview convertPullRequestToDraft requestReviews requestReviewsByLogin addPullRequestReview*
      submitPullRequestReview updatePullRequestReview* resolveReviewThread unresolveReviewThread`,
    ),
  ],
  // A mutation names its repository by an opaque ID, so a person who was asked could not tell which one it writes to.
  deny: calls(
    "mutation ",
    `createRepository cloneTemplateRepository start*Migration createCommitOnBranch createRef updateRef updateRefs
    deleteRef mergeBranch updateTeamsRepository *Enterprise*`,
  ),
} as const;

/** `match.paths` chooses the repositories, so these patterns name none. */
function restRules(api: string): { allow: string[]; deny: string[] } {
  const repo = `${api}/repos/*/*`;
  return {
    allow: [
      `GET ${api}/**`,
      `HEAD ${api}/**`,
      ...calls(
        `POST ${repo}/`,
        `issues issues/*/comments issues/*/labels issues/*/assignees issues/**/reactions labels
        pulls pulls/*/comments pulls/*/comments/*/replies pulls/*/requested_reviewers pulls/*/reviews
        pulls/*/reviews/*/events pulls/comments/*/reactions
        actions/runs/*/rerun actions/runs/*/rerun-failed-jobs actions/jobs/*/rerun`,
      ),
      ...calls(`PATCH ${repo}/`, "issues/* issues/comments/* pulls/* pulls/comments/*"),
      ...calls(`PUT ${repo}/`, "issues/*/labels pulls/*/reviews/*"),
      ...calls(`DELETE ${repo}/`, "issues/*/labels/** issues/*/assignees pulls/*/requested_reviewers"),
    ],
    // These make or show keys, let someone else in, or copy the repository to where the limits do not reach.
    deny: [
      ...calls(
        `* ${repo}/`,
        `keys/** hooks/** invitations/** secret-scanning/** actions/runners/** actions/secrets/** codespaces/**
        dependabot/secrets/** environments/*/secrets/** transfer generate`,
      ),
      `PUT ${repo}/collaborators/**`,
      `POST ${repo}/forks`,
      `DELETE ${repo}`,
    ],
  };
}

function apply(repositories: Repositories, [main, ...companions]: readonly RouteKeys[]): RouteKeys[] {
  const { names } = repositories;
  // GitHub Enterprise Server has its API on the same host as its pages.
  const [api, graphql] = String(main!["match.host"]).startsWith("api.")
    ? ["", "/graphql"]
    : ["/api/v3", "/api/graphql"];
  const within = (start: string): string[] => names.map((name) => `${start}/${name}/**`);
  const rest = [
    ...names.map((name) => `${api}/repos/${name}`),
    ...within(`${api}/repos`),
    // gh asks for these to check its login and the server's version.
    ...calls(api, "/ /user /rate_limit /meta"),
  ];
  const sameKey = Object.entries(main!).filter(([key]) => !/^(?:placeholder_|rules\.|otherwise$)/.test(key));
  return [
    withLimits(keptTo(main!, rest), restRules(api)),
    withLimits({ ...Object.fromEntries(sameKey), name: `${main!.name}-graphql`, "match.paths": [graphql] }, GRAPHQL),
    ...companions.map((route) =>
      route["match.host"] === github.host
        ? gitRoute(route, repositories)
        : withLimits(keptTo(route, within(route["match.host"] === "uploads.github.com" ? "/repos" : "")), {
          allow: ["GET /**", "HEAD /**"],
        })
    ),
  ];
}

export const github: CodeHost = {
  host: "github.com",
  name: /^[\w-]+\/(?!\.+$)[\w.-]+$/,
  summary:
    "Git and REST get the key only for the repositories that you name. Working branches, issues, pull requests " +
    "and reviews go ahead. The default branch, tags, merges, releases and settings ask. New repositories and keys are " +
    "denied. Through GraphQL, a personal token can still read, and comment in, all that it reaches.",
  apply,
};

// Enough of GitHub and GitLab for the real git and gh. A repository named `public` is open to all; others need the key.

import { Kind, parse } from "graphql";
import { toLatin1 } from "../../lib/base/bytes.ts";
import { KEY } from "../support/proxy.ts";
import { gitBackend } from "../support/rules.ts";
import { mockHosts } from "./mock_hosts.ts";

const HOSTS = ["github.com", "api.github.com", "uploads.github.com", "raw.githubusercontent.com", "gitlab.com"];
export const STRANGERS_KEY = "ghp_stranger";

const RUN = { id: 1, workflow_id: 1, name: "ci", status: "completed", conclusion: "failure" };
const REST = {
  ...{ id: 1, login: "me", name: "app", full_name: "acme/app", owner: { login: "acme" }, content: btoa("# App") },
  ...{ workflow_runs: [RUN], workflows: [{ id: 1, name: "ci" }], jobs: [], ...RUN, assets: [], tag_name: "v1" },
  html_url: "https://github.com/acme/app",
  upload_url: "https://uploads.github.com/repos/acme/app/releases/1/assets{?name,label}",
};

/** `rig.served` lists what was answered, as `WHO METHOD HOST/PATH`, or `WHO OPERATION FIELD` for GraphQL. */
export async function mockCodeHost() {
  const rig = await mockHosts(HOSTS, async (request) => {
    const { hostname, pathname, search } = new URL(request.url);
    const { method, headers } = request;
    const body = toLatin1(await request.bytes());
    const given = headers.get("private-token") ?? headers.get("authorization");
    const key = given?.startsWith("Basic ") ? atob(given.slice(6)).split(":")[1] : given?.split(" ").at(-1);
    const who = key === KEY ? "key" : key === STRANGERS_KEY ? "stranger" : key ? undefined : "nobody";
    // As GitHub does, it refuses a wrong key even for what is public.
    if (!who) return Response.json({ message: "Bad credentials" }, { status: 401 });
    if (who === "nobody" && !/(?:\/|%2F)public\b/.test(pathname)) return Response.json({}, { status: 404 });

    if (pathname === "/graphql") return Response.json({ data: graphql(rig, who, JSON.parse(body).query) });
    rig.served.push(`${who} ${method} ${hostname}${pathname}`);
    if (/\/(?:info\/refs|git-\w+-pack)$/.test(pathname)) {
      const forGit = new Headers([...headers].filter(([name]) => name !== "authorization"));
      forGit.set("authorization", `Bearer ${KEY}`);
      return await gitBackend({ method, target: pathname + search, headers: forGit, body }, rig);
    }
    if (pathname === "/gists") return Response.json({ html_url: "https://gist.github.com/1" });
    return Response.json(REST, { headers: { "x-oauth-scopes": "repo, read:org, gist, delete_repo" } });
  });
  return Object.assign(rig, { served: [] });
}

/** Answers any query in its own shape. */
function graphql(rig, who, query) {
  const { definitions } = parse(query);
  const fieldsOf = ({ selections }) =>
    selections.flatMap((part) => {
      if (part.kind === Kind.FIELD) return part;
      return fieldsOf(
        (part.selectionSet ? part : definitions.find(({ name }) => name?.value === part.name.value)).selectionSet,
      );
    });
  const scalars = {
    ...{ id: "ID_1", number: 1, login: "acme", name: "app", title: "Title", url: "https://github.com/acme/app/pull/1" },
    ...{ state: "OPEN", isDraft: false, headRefName: "work", baseRefName: "main", viewerPermission: "ADMIN" },
    ...{ hasIssuesEnabled: true, mergeStateStatus: "CLEAN", mergeable: "MERGEABLE", totalCount: 1, slug: "app" },
  };
  const isEmpty = (name, parent) =>
    name === "parent" || (query.includes("PullRequestForBranch") && parent === "pullRequests");
  const answer = (selectionSet, parent) =>
    Object.fromEntries(
      fieldsOf(selectionSet).map(({ alias, name: { value: name }, selectionSet }) => {
        const key = alias?.value ?? name;
        if (name === "__typename") return [key, key === "issue" || parent === "issue" ? "Issue" : "PullRequest"];
        if (parent === "contexts" && name === "nodes") return [key, [{ context: "ci", state: "SUCCESS" }]];
        if (parent === "defaultBranchRef" && name === "name") return [key, "main"];
        if (!selectionSet) return [key, scalars[name] ?? null];
        if (isEmpty(name, parent)) return [key, null];
        const value = answer(selectionSet, key);
        return [key, /^(?:nodes|edges|fields|reactionGroups)$/.test(name) ? [value] : value];
      }),
    );
  const { operation, selectionSet } = definitions.find(({ kind }) => kind === Kind.OPERATION_DEFINITION);
  for (const { name } of fieldsOf(selectionSet)) rig.served.push(`${who} ${operation} ${name.value}`);
  return answer(selectionSet);
}

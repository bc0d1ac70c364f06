// The real gh, git and git-lfs against a mock of GitHub's hosts. presets_slow_test.ts runs it in a namespace.

import { deepEqual, equal } from "node:assert/strict";
import { toLatin1 } from "../../lib/base/bytes.ts";
import { KEY } from "../support/proxy.ts";
import { mockHosts } from "./mock_hosts.ts";

const [BEARER, BASIC] = [`Bearer ${KEY}`, `Basic ${btoa(`x-access-token:${KEY}`)}`];
const RELEASE = {
  id: 1,
  tag_name: "v1",
  assets: [],
  upload_url: "https://uploads.github.com/repos/acme/app/releases/1/assets{?name,label}",
};
const seen = new Map();
const objects = new Map();

async function github(request) {
  const { hostname, pathname, search } = new URL(request.url);
  const authorization = request.headers.get("authorization");
  seen.set(`${hostname}${pathname}`, authorization);
  const body = await request.bytes();
  if (pathname.includes("/releases/download/")) return new Response("public", { status: authorization ? 404 : 200 });
  if (authorization !== (hostname === "github.com" ? BASIC : BEARER)) return new Response("", { status: 401 });

  if (hostname === "uploads.github.com") return Response.json({ id: 2, name: "notes.txt" }, { status: 201 });
  if (hostname === "raw.githubusercontent.com") return new Response("private");
  if (pathname === "/graphql") return Response.json({ data: { repository: { release: null } } });
  if (hostname === "api.github.com") return Response.json(pathname === "/user" ? { login: "octocat" } : RELEASE);
  return pathname.includes("/info/lfs/")
    ? lfs(request, pathname, body)
    : await gitBackend(request, pathname, search, body);
}

function lfs({ method }, path, body) {
  const json = (data) => Response.json(data, { headers: { "content-type": "application/vnd.git-lfs+json" } });
  if (path.endsWith("/locks/verify")) return json({ ours: [], theirs: [] });
  if (method === "PUT") objects.set(path, body);
  if (method !== "POST") return new Response(method === "GET" ? objects.get(path) : "");
  const { operation, objects: wanted } = JSON.parse(toLatin1(body));
  const href = ({ oid }) => `https://github.com/acme/app.git/info/lfs/objects/${oid}`;
  return json({ objects: wanted.map((object) => ({ ...object, actions: { [operation]: { href: href(object) } } })) });
}

async function gitBackend({ method, headers }, path, search, body) {
  const env = {
    GIT_PROJECT_ROOT: rig.dir,
    GIT_HTTP_EXPORT_ALL: "1",
    REMOTE_USER: "user",
    REQUEST_METHOD: method,
    PATH_INFO: path,
    QUERY_STRING: search.slice(1),
    CONTENT_TYPE: headers.get("content-type") ?? "",
    HTTP_CONTENT_ENCODING: headers.get("content-encoding") ?? "",
  };
  const backend = new Deno.Command("git", { args: ["http-backend"], env, stdin: "piped", stdout: "piped" }).spawn();
  await new Blob([body]).stream().pipeTo(backend.stdin);
  const { stdout } = await backend.output();
  const [head] = toLatin1(stdout).split("\r\n\r\n");
  return new Response(stdout.subarray(head.length + 4), {
    headers: { "content-type": /Content-Type: (.*)/.exec(head)[1] },
  });
}

await using rig = await mockHosts(
  ["github.com", "api.github.com", "uploads.github.com", "raw.githubusercontent.com"],
  github,
);
await rig.ok("setup");
await rig.ok("route add github --file key");

const script = `set -e
  export GH_NO_UPDATE_NOTIFIER=1 GIT_TERMINAL_PROMPT=0
  gh api user --jq .login
  echo notes >notes.txt
  gh release upload v1 notes.txt --repo acme/app >&2
  curl -fsS -H "Authorization: token $GH_TOKEN" https://raw.githubusercontent.com/acme/app/main/README; echo
  curl -fsS https://github.com/acme/app/releases/download/v1/app.tar.gz; echo

  git config --global user.name a; git config --global user.email a@example.com; git lfs install >&2
  git init -q --bare -b main acme/app.git
  git init -q -b main work; cd work
  git lfs track '*.bin' >&2
  head -c 200000 /dev/urandom >big.bin
  git add .; git commit -qm big
  git remote add origin https://github.com/acme/app.git
  git push -q origin main >&2
  git clone -q https://github.com/acme/app ../copy
  cmp big.bin ../copy/big.bin && echo same`;
equal(await rig.ok(["run", "--", "sh", "-c", script]), "octocat\nprivate\npublic\nsame\n");

equal(objects.size, 1);
const expected = {
  "api.github.com/user": BEARER,
  "uploads.github.com/repos/acme/app/releases/1/assets": BEARER,
  "raw.githubusercontent.com/acme/app/main/README": BEARER,
  "github.com/acme/app/releases/download/v1/app.tar.gz": null,
  "github.com/acme/app.git/git-receive-pack": BASIC,
  "github.com/acme/app/git-upload-pack": BASIC,
  "github.com/acme/app.git/info/lfs/objects/batch": BASIC,
};
deepEqual(Object.fromEntries(Object.keys(expected).map((url) => [url, seen.get(url)])), expected);

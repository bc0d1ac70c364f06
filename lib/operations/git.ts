// Git's HTTP transport (gitprotocol-http) and Git LFS. The end of the path says what a request is.

import { valuesOf } from "../http/fields.ts";
import { pathOf } from "../http/target.ts";
import { wholeText } from "./body.ts";
import { readPush } from "./git_push.ts";
import { asObject, memberOf, parseJson } from "./json.ts";
import { queryOf, requirePlainRequest } from "./overrides.ts";
import { type BodySteps, operationsNamed, type Reader, type Reading, type RequestHead, Unreadable } from "./reading.ts";

/** No server would end or split such a path elsewhere. A name may have spaces and letters beyond ASCII. */
const PLAIN_PATH = /^(?:\/(?!\.+(?:\/|$))(?:[\w.~@+-]|%20|%[89a-f][0-9a-f])+)+$/i;
const LFS = /\/(?:info\/lfs|gitlab-lfs)\//;
const LFS_TRANSFER = /^(.*)\/(?:info\/lfs|gitlab-lfs)\/(?:objects\/)?(?:verify|([0-9a-f]{64})(?:\/[^/]+)?)$/;

/** By the method and target. The refs and locks that are listed ahead of a push are its set-up, and no operation. */
const REQUESTS: readonly (readonly [RegExp, ...string[]])[] = [
  [/^GET [^?]*\/info\/refs\?service=git-receive-pack$/],
  [/^GET [^?]*\/info\/refs(?:\?service=git-upload-(?:pack|archive))?$/, "fetch"],
  [/^POST [^?]*\/git-upload-(?:pack|archive)$/, "fetch"],
  [/^GET [^?]*\/(?:info\/lfs|gitlab-lfs)\/(?:objects\/[0-9a-f]{64}(?:\/[^/?]+)?|locks)(?:\?|$)/, "lfs download"],
  [/^POST [^?]*\/info\/lfs\/locks\/verify$/],
  [/^PUT [^?]*\/(?:info\/lfs|gitlab-lfs)\/objects\/[0-9a-f]{64}(?:\/\d+)?$/, "lfs upload"],
  [/^POST [^?]*\/info\/lfs\/(?:(?:objects\/(?:[0-9a-f]{64}\/)?)?verify|locks(?:\/[\w-]+\/unlock)?)$/, "lfs upload"],
  // The older transport, which serves a repository's files.
  [/^(?:GET|HEAD) [^?]*\/(?:HEAD|objects\/(?:info|pack|[0-9a-f]{2})\/[\w.-]+)$/, "fetch"],
];

export const reader: Reader = {
  read,
  refusal: (error, { target }) =>
    LFS.test(target)
      ? { type: "application/vnd.git-lfs+json", text: JSON.stringify({ message: error.message, error }) }
      // Git prints a reply of this type, and no other, after "remote:".
      : { type: "text/plain; charset=utf-8", text: `${error.message}\n` },
};

function* read(request: RequestHead): BodySteps<Reading> {
  const { method, target, fields } = request;
  requirePlainRequest(request);
  const path = pathOf(target);
  if (!PLAIN_PATH.test(path)) throw new Unreadable("its path is not in its plain form", "Use the plain clone URL.");
  if (method === "POST" && queryOf(target) === "") {
    if (path.endsWith("/git-receive-pack")) return yield* readPush(request);
    if (path.endsWith("/info/lfs/objects/batch")) return yield* readLfsBatch(request);
  }
  const [known, ...names] = REQUESTS.find(([form]) => form.test(`${method} ${target}`)) ?? [];
  // An API on the same host could take a path that only ends like git's.
  const isForApi = method === "POST" &&
    valuesOf(fields, "content-type").some((type) => !/^application\/(?:x-git-|vnd\.git-lfs\+json)/.test(type));
  if (known && !isForApi) return { operations: operationsNamed(names), leadsTo: restOfFetch(path) };
  throw new Unreadable("it is no request of git or Git LFS", "Give other requests to this host a route of their own.");
}

/** A fetch begins with the list of refs, and then asks the same repository for objects. */
function restOfFetch(path: string): Reading["leadsTo"] {
  const repository = /^(.*\/)info\/refs$/.exec(path)?.[1];
  if (repository === undefined) return undefined;
  return ({ target }) => target.replace(/(?:git-upload-\w+|HEAD|objects\/\w+\/[\w.-]+)$/, "") === repository;
}

function* readLfsBatch(request: RequestHead): BodySteps<Reading> {
  const batch = asObject(parseJson(yield* wholeText(request)), "its body");
  const operation = memberOf(batch, "operation");
  if (operation !== "download" && operation !== "upload") {
    throw new Unreadable("its LFS operation is neither download nor upload", "Send it as git-lfs does.");
  }
  const objects = JSON.stringify(batch.objects ?? []);
  const repository = request.target.split(LFS)[0];
  return {
    operations: [{ name: `lfs ${operation}` }],
    details: () => [objects],
    // git-lfs lists its ways of transfer in a random order, and its objects as it finds them.
    gist: () => JSON.stringify([batch.ref, [batch.objects].flat().map((object) => JSON.stringify(object)).sort()]),
    // Each object that it lists is then sent or fetched, and an upload may be verified.
    leadsTo: ({ target }) => {
      const [, base, id] = LFS_TRANSFER.exec(pathOf(target)) ?? [];
      return base === repository && (id === undefined || objects.includes(id));
    },
  };
}

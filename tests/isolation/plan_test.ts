import { deepEqual, equal, ok } from "node:assert/strict";
import { seatbeltProfile } from "../../lib/isolation/macos/profile.ts";
import { isWithin } from "../../lib/base/links.ts";
import { openings } from "../../lib/isolation/plan/describe.ts";
import { withHidden } from "../../lib/isolation/plan/hidden.ts";
import { accessAt, pinnedFolders, planSandbox } from "../../lib/isolation/plan/plan.ts";
import { fc, holds } from "../support/properties.ts";

const item = (path, kind = "folder", links = []) => ({ path, kind, links, reason: "a test" });

function plan({ home = "/home/me", project = `${home}/app`, read = [], write = [], ...facts } = {}) {
  const state = `${home}/.config/cordon/app/isolate`;
  return planSandbox({
    places: { home, project, cwd: project, state, read, write, writable: [project, ...write.map(({ path }) => path)] },
    ...{ needed: [item("/usr")], toolchains: [], protect: [], secrets: [], logins: [], ports: [], publish: [] },
    ...facts,
  });
}

Deno.test("a home folder inside a system folder is hidden, but for its toolchains and the project", () => {
  const { rules } = plan({
    home: "/usr/home/me",
    needed: [item("/usr"), item("/usr/home/me/.config/cordon/ca.pem", "file")],
    toolchains: [item("/usr/home/me/.nvm"), item("/usr/home/me")],
    secrets: [item("/usr/home/me/.config/cordon")],
  });
  const paths = [".ssh", ".nvm/x", "app/x", ".config/cordon/ca.pem", ".config/cordon/key.pem", "../../bin"];
  deepEqual(
    paths.map((path) => accessAt(rules, new URL(path, "file:///usr/home/me/").pathname)),
    ["none", "read", "write", "read", "none", "read"],
  );
});

Deno.test("a login inside a shown folder is hidden, unless the config names it", () => {
  const logins = [item("/home/me/tools/.aws"), item("/home/me/.kube")];
  const { rules } = plan({ read: [item("/home/me/tools"), item("/home/me/.kube")], logins });
  deepEqual(logins.map(({ path }) => accessAt(rules, path)), ["none", "read"]);
});

Deno.test("whatever is granted, a secret is hidden, and no folder above it can be renamed", () => {
  const path = fc.array(fc.constantFrom("app", "a", "a-b", "b"), { minLength: 1, maxLength: 3 })
    .map((steps) => `/home/me/${steps.join("/")}`);
  const folders = fc.array(path.map((path) => item(path)), { maxLength: 4 });
  holds(fc.property(folders, folders, folders, path, (read, write, toolchains, folder) => {
    const secret = item(`${folder}/key`, "file");
    const { rules } = plan({ read, write, toolchains, secrets: [secret] });
    equal(accessAt(rules, secret.path), "none");
    ok(accessAt(rules, folder) !== "write" || pinnedFolders(rules).includes(folder));
    rules.forEach((rule, index) => ok(!rules.slice(index + 1).some((later) => isWithin(rule.path, later.path))));
  }));
});

Deno.test("a path never becomes part of a macOS profile's text, and inner rules come after outer ones", () => {
  const project = '/home/me/a") (allow default) ("';
  const planned = plan({ project, protect: [item(`${project}/.envrc`, "absent")], ports: [{ port: 6790 }] });
  const { text, parameters } = seatbeltProfile(planned, { sockets: "/s", temporary: "/t", terminals: [] });
  ok(!text.includes("allow default"));
  const at = (verb, path) =>
    text.indexOf(
      `(${verb} file-write* (subpath (param "${Object.keys(parameters).find((name) => parameters[name] === path)}")))`,
    );
  ok(0 < at("allow", project) && at("allow", project) < at("deny", `${project}/.envrc`));
  deepEqual(text.match(/\(\w+ ip .*?\)/g), ['(remote ip "localhost:6790")']);
});

Deno.test("a toolchain that is too wide, or that the program could have chosen, is not shown", () => {
  const chosen = item("/home/me/chosen", "folder", [{ path: "/home/me/app/bin", target: "../chosen" }]);
  const wide = ["/tmp", "/run", "/srv", "/home/me/.config", "/home/me/.config/cordon/bin"].map((path) => item(path));
  const { rules } = plan({
    project: "/srv/app",
    write: [item("/home/me/app")],
    toolchains: [chosen, ...wide, item("/home/me/tool")],
    secrets: [item("/home/me/.config/cordon")],
  });
  deepEqual(rules.filter(({ reason }) => reason === "a toolchain").map(({ path }) => path), ["/home/me/tool"]);
});

Deno.test("protecting a path brings nothing into view, and a shown link replaces no real one", () => {
  const links = [{ path: "/usr/link", target: "a" }, { path: "/home/me/link", target: "a" }];
  const planned = plan({
    protect: [item("/home/me/.aws"), item("/home/me/app")],
    read: [item("/home/me/a", "folder", links)],
  });
  deepEqual(["/home/me/.aws", "/home/me/app"].map((path) => accessAt(planned.rules, path)), ["none", "write"]);
  deepEqual(planned.links, links.slice(1));
});

Deno.test("hiding a folder hides what is shown below it, but for the files that clients need", () => {
  const needed = { ...item("/home/me/app/a/ca.pem", "file"), mustHold: true };
  const planned = plan({ protect: [needed, item("/home/me/app/a/.envrc", "file")] });
  const { rules } = withHidden(planned, [item("/home/me/app/a")]);
  deepEqual(["ca.pem", ".envrc", "b"].map((name) => accessAt(rules, `/home/me/app/a/${name}`)), [
    "read",
    "none",
    "none",
  ]);
});

Deno.test("only a config that opens all of this machine's services is warned of", () => {
  const count = (routes, allow_private) => openings({ routes, egress: { allow_private } }).length;
  const route = (host, port) => [{ name: "a", match: { host, port } }];
  deepEqual([count(route("localhost"), []), count([], ["127.0.0.1"]), count([], ["0.0.0.0/0"])], [1, 1, 1]);
  deepEqual([count(route("localhost", 1), ["10.0.0.0/8"]), count(route("a.example"), [])], [0, 0]);
});

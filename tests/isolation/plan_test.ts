import { deepEqual, equal, ok } from "node:assert/strict";
import { seatbeltProfile } from "../../lib/isolation/macos/profile.ts";
import { isWithin } from "../../lib/isolation/paths.ts";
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

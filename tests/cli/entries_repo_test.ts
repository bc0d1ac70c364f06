import { deepEqual, equal, match, ok } from "node:assert/strict";
import { parseRemote } from "../../lib/project/remotes.ts";
import { Sandbox } from "../support/sandbox.ts";
import { openTerminal } from "../support/terminal.ts";

Deno.test("a remote is read in each of git's spellings, less its credential", () => {
  const urls = [
    "https://me:ghp_x@GitHub.com/acme/app.git/",
    "git@github.com:acme/app.git",
    "ssh://git@github.com:22/acme/app",
  ];
  deepEqual(
    urls.map(parseRemote),
    [true, false, false].map((http) => ({ host: "github.com", repository: "acme/app", http })),
  );
  deepEqual(["acme/app", "../app.git", "file:///srv/app"].map(parseRemote), [undefined, undefined, undefined]);
});

Deno.test("on a terminal, route add suggests the remote's repository, and takes no name that is a pattern", async () => {
  await using box = new Sandbox();
  box.configure();
  const before = box.read("cordon.toml");
  const faults = {
    "github --repo acme/*": /OWNER\/NAME/,
    "github --limited": /Add --repo/,
    "github --repo acme/app --paths /a": /--paths conflicts/,
    "npm --repo acme/app": /only for the github and gitlab/,
  };
  for (const [words, message] of Object.entries(faults)) {
    match((await box.cordon(`route add ${words} --file key`)).stderr, message);
  }
  equal(box.read("cordon.toml"), before);

  await box.must(["sh", "-ec", "git init -q; git remote add origin git@github.com:acme/app.git"]);
  const terminal = await openTerminal(box, [...box.command, "route", "add", "github", "--env-name", "KEY"]);
  await terminal.answer("Limit what the key may do");
  await terminal.answer("Repositories that the github key may reach", " https://github.com/acme/docs");
  match(await terminal.see(/\[exit 0\]/), /kept to acme\/app, acme\/docs.*a remote uses SSH/s);
  const routes = await box.json("route list");
  deepEqual(routes.map(({ name }) => name), ["github", "github-graphql", "github-git", "github-uploads", "github-raw"]);
  deepEqual(routes[4].match.paths, ["/acme/app/**", "/acme/docs/**"]);
  ok(routes.every(({ rules }) => rules.default === "ask"));
});

import { doesNotMatch, equal, match, notEqual, ok, rejects } from "node:assert/strict";
import { approvalPath } from "../../lib/project/approval/approval.ts";
import { makeKnown } from "../../lib/project/keyring_users.ts";
import { openApproved } from "../../lib/project/project.ts";
import { Projects } from "./support.ts";

const OPENAI = `[[routes]]
name = "openai"
match = { host = "api.openai.com" }
auth = { type = "bearer", secret = { source = "env", name = "K" } }
`;
const withCa = (folder, { port = 6790, enabled = true } = {}) =>
  `listen = ${port}\n${OPENAI}[tls]\nenabled = ${enabled}\nca_cert_path = "${folder}/ca.pem"\nca_key_path = "${folder}/key.pem"\n`;

/** Configs that setup leaves with different evidence, or with none but an id. */
const KINDS = {
  "no [tls]": ["cordon.toml", `listen = 6790\n${OPENAI}`],
  "a CA in the project": ["cordon.toml", withCa("certs")],
  "a CA elsewhere": ["cordon.toml", withCa("~/shared")],
  "TLS off": ["cordon.toml", withCa("certs", { enabled: false })],
  "YAML": ["cordon.yaml", "listen: 6790\n"],
};

for (const [kind, [name, text]] of Object.entries(KINDS)) {
  Deno.test(`a project with ${kind} stays closed when copied or moved, and setup gives each its own tokens`, async () => {
    await using box = new Projects();
    box.put(`a/${name}`, text);
    await box.setUp(`a/${name}`);
    await box.sh("cp -a a copy");
    await rejects(box.open(`copy/${name}`), /was copied from .*\/a /);
    await box.sh("mv a b");
    await rejects(box.open(`b/${name}`), /was moved from .*\/a /);
    for (const folder of ["b", "copy"]) ok(box.exists((await box.setUp(`${folder}/${name}`)).instance.tokensPath));
    await box.sh("mv copy c");
    await rejects(box.open(`c/${name}`), /was moved from/);
  });

  Deno.test(`a project with ${kind} that was set up without an id stays closed after a move`, async () => {
    await using box = new Projects();
    box.put(`a/${name}`, text);
    const { instance } = await box.setUp(`a/${name}`);
    await box.sh(`rm -rf a/.cordon '${instance.folder}/id.json'; mv a b`);
    await rejects(box.open(`b/${name}`), /moved from .*\/a /);
    await box.setUp(`b/${name}`, { withTokens: false });
    await box.open(`b/${name}`);
  });

  Deno.test(`a hand-written config with the port and routes of a project with ${kind} is a stranger to it`, async () => {
    await using box = new Projects();
    box.put(`a/app/${name}`, text);
    await box.setUp(`a/app/${name}`);
    await box.approve(`a/app/${name}`);
    for (const [stranger, step] of [["beside", "true"], ["later", "rm -r a"]]) {
      await box.sh(step);
      for (const [index, [name, text]] of Object.values(KINDS).entries()) {
        const config = `${stranger}/${index}/app/${name}`;
        box.put(config, text);
        await box.open(config);
        ok(!box.exists(approvalPath((await box.setUp(config, { withTokens: false })).instance)), config);
      }
    }
  });
}

Deno.test("another project may name a CA that setup made, but not its audit file", async () => {
  await using box = new Projects();
  const { instance: { folder }, config: { listen } } = await box.setUp("a/cordon.toml");
  const text = box.read(`${box.root}/a/cordon.toml`).replace(`listen = ${listen}`, "listen = 7000");
  box.put("b/cordon.toml", text.replace(/\[audit\][^]*/, ""));
  await box.open("b/cordon.toml");
  box.put("c/cordon.toml", `listen = 7000\n[audit]\npath = "${folder}/audit.jsonl"\n`);
  await rejects(box.open("c/cordon.toml"), /was copied/);
});

Deno.test("a project without an id or TLS that is gone closes only a config that could be it", async () => {
  await using box = new Projects();
  box.put("a/cordon.toml", withCa("certs", { enabled: false }));
  const { instance } = await box.setUp("a/cordon.toml");
  await box.sh(`rm '${instance.folder}/id.json'`);
  box.put("b/cordon.toml", withCa("certs", { enabled: false }));
  await box.open("b/cordon.toml");
  await box.setUp("b/cordon.toml", { withTokens: false });
  await box.sh("rm -r a");
  await box.open("b/cordon.toml");
  for (const text of [withCa("certs"), withCa("certs", { enabled: false, port: 1 }), "listen = 6790"]) {
    box.put("c/cordon.toml", text);
    await box.open("c/cordon.toml");
  }
  box.put("c/cordon.toml", withCa("certs", { enabled: false }));
  await rejects(box.open("c/cordon.toml"), /may have been moved/);
});

Deno.test("a config that only may have been moved gets the approval of no other config", async () => {
  await using box = new Projects();
  box.put("a/cordon.yaml", "listen: 6790\n");
  const { instance } = await box.setUp("a/cordon.yaml");
  await box.approve("a/cordon.yaml");
  await box.sh(`rm -r a/.cordon '${instance.folder}/id.json'; mv a moved`);
  box.put("stranger/cordon.yaml", "listen: 6790\negress: { unmatched: deny }\n");
  await rejects(box.setUp("stranger/cordon.yaml"), /has not been approved/);
  doesNotMatch(box.read(approvalPath(await box.instance("stranger/cordon.yaml"))), /6790/);
  match(box.read(approvalPath((await box.setUp("moved/cordon.yaml")).instance)), /6790/);
});

Deno.test("a copy may use the keyring and still stays closed, unless it has left an approval behind", async () => {
  await using box = new Projects();
  box.put(
    "a/cordon.toml",
    withCa("certs").replace('"env", name = "K"', '"keyring", service = "cordon", account = "k"'),
  );
  await box.setUp("a/cordon.toml");
  await box.sh("cp -a a copy");
  const instance = await box.instance("copy/cordon.toml");
  makeKnown(await openApproved(instance));
  await rejects(box.open("copy/cordon.toml"), /was copied/);
  await box.approve("a/cordon.toml");
  await rejects(openApproved(instance), /was copied/);
});

Deno.test("an id stays out of git, differs in a copy, and is not written through a link", async () => {
  await using box = new Projects();
  box.put("a/cordon.yaml", "listen: 6790\n");
  await box.setUp("a/cordon.yaml");
  equal(await box.sh("cd a; git init -q; git status --porcelain"), "?? cordon.yaml\n");
  const id = box.read(`${box.root}/a/.cordon/id.json`);
  match(id, /^\{"version":1,"id":"[\da-f-]{36}"\}\n$/);
  await box.sh("cp -a a b; cp -a a c; ln -sf ../../a/cordon.yaml c/.cordon/.gitignore");
  await box.setUp("b/cordon.yaml", { withTokens: false });
  notEqual(box.read(`${box.root}/b/.cordon/id.json`), id);
  await rejects(box.setUp("c/cordon.yaml"), /goes through a link/);
  equal(box.read(`${box.root}/a/cordon.yaml`), "listen: 6790\n");
});

Deno.test("a record of former places that is damaged or newer opens nothing", async () => {
  await using box = new Projects();
  const { namespace } = (await box.setUp("a/cordon.toml")).instance;
  await box.sh("mv a b");
  for (const text of ["{", JSON.stringify({ version: 2, namespaces: [namespace] })]) {
    box.write(`${(await box.instance("b/cordon.toml")).folder}/origins.json`, text);
    await rejects(box.open("b/cordon.toml"), /was moved/);
  }
});

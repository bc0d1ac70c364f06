// The promises that the tree makes about itself.

import { deepEqual, equal, ok } from "node:assert/strict";
import { AGENTS } from "../lib/agents/agents.ts";
import { absolute, dirname } from "../lib/base/paths.ts";
import { RUNTIME_FLAGS } from "../lib/base/runtime_flags.ts";
import { FIELDS } from "../lib/project/entries/fields.ts";
import { AUTH_KEYS } from "../lib/config/keys/auth.ts";
import { SOURCE_KEYS } from "../lib/config/keys/secret.ts";
import { ROOT } from "./support/programs.ts";
import { Sandbox } from "./support/sandbox.ts";
import * as cordon from "../mod.ts";

const LAYERS = [
  ..."cli doctor isolation import presets agents clients system daemon project proxy postgres".split(" "),
  ..."auth policy operations redaction audit http2 http tls net secrets config base".split(" "),
];
const RELATIVE_IMPORT = /(?:from |import\()"(\.[^"]+\.ts)"/g;

await using box = new Sandbox();
const sources = box.files(`${ROOT}/lib`);
const pages = { ...box.files(`${ROOT}/docs`), [`${ROOT}/README.md`]: box.read(`${ROOT}/README.md`) };

function importsOf(path, pattern) {
  return [...sources[path].matchAll(pattern)].map(([, name]) =>
    name.startsWith(".") ? absolute(name, dirname(path)) : name
  );
}

Deno.test("imports point down the layers, never up", () => {
  const layerOf = (path) => LAYERS.indexOf(path.slice(ROOT.length).split("/")[2]);
  for (const path of Object.keys(sources)) {
    ok(layerOf(path) >= 0, path);
    for (const target of importsOf(path, RELATIVE_IMPORT)) {
      ok(layerOf(target) >= layerOf(path), `${path} imports ${target}`);
    }
  }
});

Deno.test("no files import each other in a circle", () => {
  const cleared = new Set();
  const visit = (path, trail) => {
    ok(!trail.includes(path), [...trail.slice(trail.indexOf(path)), path].join(" imports "));
    if (cleared.has(path)) return;
    for (const target of importsOf(path, RELATIVE_IMPORT)) visit(target, [...trail, path]);
    cleared.add(path);
  };
  for (const path of Object.keys(sources)) visit(path, []);
});

Deno.test("policy, auth, redaction and audit import no framing of any HTTP version", () => {
  const neutral = Object.keys(sources).filter((path) => /\/lib\/(?:policy|auth|redaction|audit)\//.test(path));
  const imported = neutral.flatMap((path) => importsOf(path, RELATIVE_IMPORT));
  ok(imported.length > 0);
  deepEqual(
    imported.filter((path) => /\/lib\/(?:http2\/|http\/(?:head|response_head|body|connection)\.ts)/.test(path)),
    [],
  );
});

Deno.test("status, env and help load no certificate code, no wizard and no slow module", () => {
  const loaded = new Set(["cli.ts", "commands/status.ts", "commands/env.ts"].map((name) => `${ROOT}/lib/cli/${name}`));
  for (const path of loaded) {
    if (path in sources) {
      for (const target of importsOf(path, /^import (?!type )[^;]*?"([^"]+)"/gm)) loaded.add(target);
    }
  }
  deepEqual([...loaded].filter((name) => !name.startsWith("/")), ["smol-toml"]);
  deepEqual([...loaded].filter((name) => name.includes("/lib/agents/")), [`${ROOT}/lib/agents/names.ts`]);
});

Deno.test("only an agent's declaration names it, apart from help's examples and the list of clients' variables", () => {
  const names = new RegExp(`(?<![a-z])(?:${AGENTS.map(({ command }) => command).join("|")}|chatgpt)`, "i");
  // A provider's preset may share a name with its agent.
  const exempt =
    /\/lib\/(?:agents\/(?!settings\/)|presets\/|cli\/(?:help|table)\.ts|clients\/(?:trust|variables|dotenv)\.ts)/;
  deepEqual(Object.keys(sources).filter((path) => !exempt.test(path) && names.test(sources[path])), []);
});

Deno.test("every config example in the docs loads", async () => {
  await using scratch = new Sandbox();
  const examples = Object.values(pages).flatMap((page) => [...page.matchAll(/^```(toml|yaml)\n(.*?)^```/gms)]);
  ok(examples.length >= 10);
  for (const [, format, text] of examples) {
    await cordon.loadConfig(
      scratch.write(`cordon.${format}`, /^listen\b/m.test(text) ? text : `listen = 6790\n${text}`),
    );
  }
});

Deno.test("the manual has at most 25,000 words, as wc counts them", () => {
  const words = Object.values(box.files(`${ROOT}/docs`)).join("\n").match(/\S+/g).length;
  ok(words <= 25_000, `it has ${words}: shorten a page to make room`);
});

Deno.test("the README lists every page of the manual", () => {
  const names = Object.keys(box.files(`${ROOT}/docs`)).map((path) => path.slice(`${ROOT}/`.length));
  deepEqual(names.filter((name) => !pages[`${ROOT}/README.md`].includes(`](${name}) `)), []);
});

Deno.test("every link in the docs leads somewhere", () => {
  for (const [path, page] of Object.entries(pages)) {
    for (const [, file, anchor] of page.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)) {
      const target = file ? absolute(file, dirname(path)) : path;
      ok(box.exists(target), `${file} in ${path}`);
      const anchors = pages[target]?.match(/(?<=^#+ ).*/gm).map((title) =>
        title.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-")
      );
      ok(!anchor || anchors.includes(anchor), `#${anchor} in ${path}`);
    }
  }
});

Deno.test("every auth type and secret source has its flags", () => {
  for (
    const [tag, prefix, kinds] of [["auth.type", "auth", AUTH_KEYS], ["auth.secret.source", "auth.secret", SOURCE_KEYS]]
  ) {
    deepEqual(FIELDS.route.find(({ key }) => key === tag).choices.toSorted(), Object.keys(kinds).sort());
    for (const [kind, keys] of Object.entries(kinds)) {
      for (const key of Object.keys(keys)) {
        ok(
          FIELDS.route.some((field) =>
            `${field.key}.`.startsWith(`${prefix}.${key}.`) && field.only.values.includes(kind)
          ),
          key,
        );
      }
    }
  }
});

Deno.test("the module exports only what is promised, and the start task has the runtime's flags", () => {
  deepEqual(Object.keys(cordon).sort(), ["ConfigError", "loadConfig", "parseConfig", "serializeConfig", "startProxy"]);
  equal(
    JSON.parse(box.read(`${ROOT}/deno.json`)).tasks.start,
    `NODE_OPTIONS= deno run ${RUNTIME_FLAGS.join(" ")} main.ts start`,
  );
});

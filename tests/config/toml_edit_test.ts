import { equal, ok } from "node:assert/strict";
import { parseToml } from "../../lib/config/toml.ts";
import { editToml, sameData } from "../../lib/config/toml_edit.ts";
import { fc, holds } from "../support/properties.ts";

const parse = (text) => parseToml(text.replace(/\r\n?/g, "\n"), "test");

function edit(text, change) {
  const before = parse(text);
  const after = structuredClone(before);
  change(after);
  const edited = editToml(text, before, after);
  const written = parse(edited);
  ok(sameData({ routes: [], ...written }, { routes: [], ...after }), edited);
  return edited;
}

const TEXT = `# top
listen = 1 # port

# first
[[routes]]
name = "a"

[routes.match]
host   = 'a.example' # why

# second
[[routes]]
name = "b"

[routes.match]
host = "b.example"

# audit
[audit]
path = "x"
`;

Deno.test("a changed value keeps its comment, and a new key joins its table", () => {
  const edited = edit(TEXT, ({ routes }) => Object.assign(routes[0].match, { host: "c.example", methods: ["GET"] }));
  equal(edited, TEXT.replace("'a.example' # why\n", '"c.example" # why\nmethods = ["GET"]\n'));
});

Deno.test("comments inside a list that is replaced move above it", () => {
  equal(edit('a = [ # one\n  "x", # two\n] # three\n', (data) => data.a = ["y"]), '# one\n# two\na = ["y"] # three\n');
});

Deno.test("a removed entry takes its own tables and comment, and leaves its neighbours'", () => {
  equal(edit(TEXT, ({ routes }) => routes.shift()), TEXT.replace(/# first.*(?=# second)/s, ""));
  equal(edit(TEXT, ({ routes }) => routes.pop()), TEXT.replace(/# second.*(?=# audit)/s, ""));
});

Deno.test("a new entry is written with table headers", () => {
  const add = ({ routes }) => routes.push({ name: "c", match: { host: "c" } });
  const tables = '\n[[routes]]\nname = "c"\n\n[routes.match]\nhost = "c"\n';
  equal(edit(TEXT, add), TEXT + tables);
  equal(edit("listen = 1\nroutes = []", add), `listen = 1\n${tables}`.trimEnd());
});

Deno.test("several entries go at once", () => {
  const entries = (names) => [...names].map((name) => `\n[[routes]]\nname = '${name}' # ${name}\n`).join("");
  equal(edit(entries("abcde"), (data) => data.routes = [data.routes[1], data.routes[3]]), entries("bd"));
});

Deno.test("a list inside an entry is written beside that entry", () => {
  const edited = edit(TEXT, ({ routes }) => routes[0].extra_auth = [{ type: "t", secret: { source: "s" } }]);
  const tables = '\n[[routes.extra_auth]]\ntype = "t"\n\n[routes.extra_auth.secret]\nsource = "s"\n';
  equal(edited, TEXT.replace("# why\n", `# why\n${tables}`));
  equal(edit(edited, ({ routes }) => delete routes[0].extra_auth), TEXT);
});

Deno.test("the other members of an inline table keep their spelling", () => {
  const text = "a = {x='1',  b = { y=0x10, z = 2 }, w.v = 3}\n";
  equal(edit(text, ({ a }) => a.b.z = 5), text.replace("2", "5"));
  equal(edit(text, ({ a }) => delete a.b.z), text.replace(", z = 2", ""));
  equal(edit(text, ({ a }) => delete a.x), text.replace("x='1',  ", ""));
  equal(edit(text, ({ a }) => delete a.w), text.replace(", w.v = 3", ""));
  equal(edit(text, ({ a }) => a.b.n = true), text.replace("2", "2, n = true"));
});

Deno.test("mixed line ends, blank lines at the end and a missing last line end all survive", () => {
  const mixed = "# one\r\nlisten = 1\n\n# two\r[[routes]]\nname = 'a'\r\n\n[audit]\npath = 'x'";
  for (const text of [mixed, `${mixed}\n`, `${mixed}  \r\n \n\n`]) {
    equal(edit(text, (data) => data.listen = 2), text.replace("1", "2"));
    const added = edit(text, ({ routes }) => routes.push({ name: "b" }));
    ok(added.startsWith(text) && added.includes('\r\n[[routes]]\r\nname = "b"'), added);
    equal(edit(added, ({ routes }) => routes.pop()), text);
  }
});

Deno.test("any edit of any style of file has exactly the intended effect", async () => {
  const styles = [
    TEXT,
    TEXT.replaceAll("\n", "\r\n"),
    TEXT.replaceAll("\n", "\r"),
    'listen = 1\n[[routes]]\nname = "a"\nmatch = { host = "a", port = 1 } # inline\n[[routes]]\nname = "b"\nmatch.host = "b"',
    'routes = [\n  { name = "a", match = { host = "a" } },\n  { name = "b", match.host = "b" },\n]\nlisten = 1\n',
    '[[routes]]\n"name" = """\n[[routes]]\n"""\n[audit]\npath = "x"\n  [routes.match]\n  host = "a"\n',
  ];
  const value = fc.oneof(
    fc.string({ unit: "grapheme" }),
    fc.nat(),
    fc.boolean(),
    fc.array(fc.string(), { minLength: 1 }),
  );
  const step = fc.tuple(
    fc.constantFrom("add", "remove", "set", "unset", "nest", "unnest", "extend", "shorten"),
    fc.nat(),
    fc.constantFrom("port", "a b"),
    value,
  );
  await holds(fc.property(fc.constantFrom(...styles), fc.array(step, { maxLength: 6 }), (style, steps) => {
    steps.reduce((text, [action, pick, key, value], i) =>
      edit(text, (data) => {
        const routes = data.routes ??= [];
        const route = routes[pick % routes.length];
        if (action === "add" || !route) routes.push({ name: `new${i}`, match: { host: "h", [key]: value } });
        else if (action === "remove") routes.splice(routes.indexOf(route), 1);
        else if (action === "set") route.match[key] = value;
        else if (action === "unset") delete route.match[key];
        else if (action === "unnest") delete route.auth;
        else if (action === "extend") (route.extra ??= []).push({ i, secret: { [key]: value } });
        else if (action === "shorten") route.extra?.length > 1 ? route.extra.shift() : delete route.extra;
        else route.auth = { ...route.auth, secret: { ...route.auth?.secret, [key]: value } };
      }), style);
  }));
});

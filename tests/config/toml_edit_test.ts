import { equal, ok } from "node:assert/strict";
import { parseToml } from "../../lib/config/toml.ts";
import { editToml, sameData } from "../../lib/config/toml_edit.ts";
import { fc, holds } from "../support/properties.ts";

function edit(text, change) {
  const before = parseToml(text, "test");
  const after = structuredClone(before);
  change(after);
  const edited = editToml(text, before, after);
  const written = parseToml(edited, "test");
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
  equal(edit("listen = 1\nroutes = []", add), `listen = 1\n${tables}`);
});

Deno.test("any edit of any style of file has exactly the intended effect", async () => {
  const styles = [
    TEXT,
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
    fc.constantFrom("add", "remove", "set", "unset", "nest"),
    fc.nat(),
    fc.constantFrom("port", "a b"),
    value,
  );
  await holds(fc.property(fc.constantFrom(...styles), fc.array(step, { maxLength: 4 }), (style, steps) => {
    steps.reduce((text, [action, pick, key, value], i) =>
      edit(text, (data) => {
        const routes = data.routes ??= [];
        const route = routes[pick % routes.length];
        if (action === "add" || !route) routes.push({ name: `new${i}`, match: { host: "h", [key]: value } });
        else if (action === "remove") routes.splice(routes.indexOf(route), 1);
        else if (action === "set") route.match[key] = value;
        else if (action === "unset") delete route.match[key];
        else route.auth = { ...route.auth, secret: { ...route.auth?.secret, [key]: value } };
      }), style);
  }));
});

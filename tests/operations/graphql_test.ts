import { deepEqual, equal, ok } from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { utf8 } from "../../lib/base/bytes.ts";
import { reader } from "../../lib/operations/graphql.ts";
import { rootFieldNames } from "../../lib/operations/graphql_document.ts";
import { fc, holds, mutated } from "../support/properties.ts";
import { jsonOf, namesBy, readingOf, require } from "./support.ts";

const names = namesBy(reader);
const typed = (type) => ({ "content-type": type });
const [JSON_BODY, FORM] = [typed("application/json"), typed("application/x-www-form-urlencoded")];
const json = (data) => ({ fields: JSON_BODY, body: utf8(JSON.stringify(data)) });
const WIPE = "mutation { wipe }";
const ENCODED = encodeURIComponent(WIPE);

Deno.test("root fields are found through aliases and fragments, in every operation", () => {
  const documents = {
    '{ a { wipe } b(text: "mutation { wipe }") } # mutation { wipe }': ["query a", "query b"],
    "mutation query { harmless: wipe @skip(if: true) }": ["mutation wipe"],
    "mutation { ... { ...A } } fragment A on M { ...A ...B } fragment B on M { wipe }": ["mutation wipe"],
    "query A { a } subscription B { b }": ["query a", "subscription b"],
  };
  for (const [query, expected] of Object.entries(documents)) {
    for (const _ of ["parsed", "cached"]) deepEqual(names(json({ query, operationName: "A" })), expected);
  }
  const { details } = readingOf(reader, json({ query: "mutation($i: ID) { a: wipe(id: $i) }", variables: { i: 1 } }));
  deepEqual(details(), ["wipe(id: $i)", 'variables {"i":1}']);
});

Deno.test("a batch is read up to its limits", () => {
  deepEqual(names(json(Array(100).fill({ query: "{a}" }))), ["query a"]);
  deepEqual(names(json(Array(2).fill({ query: "{a}".padEnd(1 << 19) }))), ["query a"]);
});

Deno.test("a document is remembered only until a MiB of others has come", () => {
  rootFieldNames("{ large }".padEnd(1 << 20));
  const first = rootFieldNames("{ kept }");
  ok(rootFieldNames("{ kept }") === first);
  for (let index = 0; index < 11; index++) rootFieldNames(`{ a${index} }`.padEnd(100_000));
  ok(rootFieldNames("{ kept }") !== first);
});

Deno.test("a query is found wherever it arrives", () => {
  const requests = [
    json([{ query: WIPE }, { query: WIPE, extensions: { clientLibrary: {} }, variables: { id: 1, query: "" } }]),
    { ...json({ query: WIPE }), target: "/?operationName=A", fields: typed('application/json; charset="UTF-8"') },
    { ...json({ query: WIPE }), fields: FORM },
    { ...json({ query: WIPE }), fields: {} },
    { method: "GET", target: `/?variables=%7B%7D&query=${ENCODED}` },
    { ...json({ query: WIPE }), fields: { "content-encoding": "identity" } },
    { fields: FORM, body: "query=mutation+%7B+wipe+%7D" },
    { fields: typed("application/graphql"), body: WIPE },
  ];
  for (const request of requests) deepEqual(names(request), ["mutation wipe"]);
});

Deno.test("a request that servers could read differently is refused", () => {
  const query = "{a}";
  const cases = {
    "the URL against the body": { ...json({ query }), target: `/?query=${ENCODED}` },
    "the URL in another spelling": { ...json({ query }), target: `/?a;%51uery=${ENCODED}` },
    "the body against the URL": { ...json({ query: WIPE }), method: "GET", target: "/?query={a}" },
    "twice in the URL": { method: "GET", target: `/?query={a}&query=${ENCODED}` },
    "a semicolon that may end it": { method: "GET", target: "/?query={a(b:%22;%22)}" },
    "a stray percent sign": { method: "GET", target: "/?query={a}%23%u000a" },
    "no query in the URL": { method: "GET", target: "/?a" },
    "a query that is a list": json({ query: [query] }),
    "another letter case": json({ query, Query: WIPE }),
    "JSON that is also a form": { ...json({ query, pad: `&query=${ENCODED}&` }), fields: FORM },
    "a form that is JSON after a comment": { fields: FORM, body: `/**/{"query":"${WIPE}","a":"&query={a}&"}` },
    "a hash alone": json({ extensions: { persistedQuery: {} } }),
    "a hash beside it": json({ query, extensions: { persistedQuery: {} } }),
    "a hash as text": json({ query, extensions: '{"persistedQuery":{}}' }),
    "a hash in the URL": { ...json({ query }), target: "/?extensions={%22persistedQuery%22:{}}" },
    "a hash in a GET": { method: "GET", target: "/?query={a}&extensions={%22persistedQuery%22:{}}" },
    ...Object.fromEntries(
      ["id", "documentId", "doc_id", "queryId", "_json"].map((key) => [key, json({ query, [key]: 1 })]),
    ),
    "a multipart upload": { ...json({ query }), fields: typed("multipart/form-data; boundary=a") },
    "a WebSocket": { method: "GET", target: "/?query={a}", fields: { upgrade: "websocket" } },
    "another method": { ...json({ query }), method: "PUT" },
    "another charset": { ...json({ query }), fields: typed("application/json; charset=utf-7") },
    "two types": { ...json({ query }), fields: [["content-type", "application/json"], ["content_type", "text/plain"]] },
    "UTF-16": { fields: JSON_BODY, body: '{"query":"{a}"}'.replace(/./g, "$&\0") },
    "bad UTF-8": { fields: JSON_BODY, body: '{"query":"{a} #\xc0\x8a"}' },
    "gzip": { fields: { ...JSON_BODY, "content-encoding": "gzip" }, body: gzipSync('{"query":"{a}"}') },
    "gzip in name only": { ...json({ query }), fields: { ...JSON_BODY, "content-encoding": "gzip" } },
    "an empty batch": json([]),
    "a long batch": json(Array(101).fill({ query })),
    "a large batch": json(Array(2).fill({ query: query.padEnd(600_000) })),
    "a comment that some end early": json({ query: "mutation { a #\u2028 wipe\n}" }),
    "a comment that some end late": json({ query: 'mutation { a #\r b(c: """\n wipe #""")\n}' }),
    "one name for two fragments": json({ query: "{...A} fragment A on Q {wipe} fragment A on Q {a}" }),
    "a fragment from elsewhere": json({ query: "{a ...A}" }),
    "no field": json({ query: "{...A} fragment A on Q {...A}" }),
    "no operation": json({ query: "fragment A on Q {a}" }),
    "a schema": json({ query: "{a} type A { a: ID }" }),
    "too many tokens": json({ query: `{${"a ".repeat(50_000)}}` }),
    "too deep": json({ query: `{a(b:${"[".repeat(20_000)}` }),
  };
  for (const [name, request] of Object.entries(cases)) equal(names(request), undefined, name);
});

Deno.test("the reference server runs no root field that the reader missed", async () => {
  const fields = "{ a(text: String): ID, b: ID, wipe: ID }";
  const schema = require("graphql").buildSchema(`type Query ${fields} type Mutation ${fields}`);
  let ran;
  const note = (_arguments, _context, { operation, fieldName }) => ran.push(`${operation.operation} ${fieldName}`);
  const handle = require("graphql-http").createHandler({ schema, rootValue: { a: note, b: note, wipe: note } });

  const some = (...values) => fc.constantFrom(...values);
  const selections = fc.array(some("a", "x: wipe", "...F", "... { b }", 'y: a(text: """ wipe """)', "# wipe\nb"), {
    minLength: 1,
    maxLength: 3,
  });
  const plain = fc.tuple(some("Query", "Mutation"), selections, some("", "query B { b }")).map(([type, parts, other]) =>
    `${type.toLowerCase()} A { ${parts.join(" ")} } ${other} ${
      parts.includes("...F") ? `fragment F on ${type} { wipe }` : ""
    }`
  );
  const documents = fc.oneof(plain, mutated(plain, ["#", "\n", "\r", '"', '"""', "\\", ",", "}", "\ufeff", "wipe"]));
  const pairs = fc.array(fc.tuple(some("query", "query", "query", "Query", "\\u0071uery", "other"), documents), {
    maxLength: 2,
  });
  const form = (pairs) => new URLSearchParams([...pairs, ["operationName", "A"]]).toString();
  let compared = 0;
  await holds(
    fc.asyncProperty(
      some("GET", "POST", "POST"),
      some(JSON_BODY, FORM),
      fc.oneof(fc.constant([]), pairs),
      pairs,
      async (method, fields, inUrl, inBody) => {
        const members = [...inBody, ["operationName", "A"]].map(([key, text]) => [key, JSON.stringify(text)]);
        const body = method === "GET" ? "" : fields === FORM ? form(inBody) : jsonOf(members);
        const target = `/?${form(inUrl)}`;
        const found = names({ method, target, fields, body: utf8(body) });
        if (!found) return;
        ran = [];
        await handle({ method, url: target, headers: fields, body });
        deepEqual(ran.filter((name) => !found.includes(name)), []);
        compared += ran.length;
      },
    ),
    1500,
  );
  ok(compared > 100, `${compared}`);
});

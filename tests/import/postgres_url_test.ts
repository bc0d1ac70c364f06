import { deepEqual, doesNotMatch, equal, throws } from "node:assert/strict";
import { localUrl, parsePostgresUrl } from "../../lib/import/postgres_url.ts";
import { fc, holds } from "../support/properties.ts";

const parse = (text) => parsePostgresUrl(text, "/app");

Deno.test("a URL is read as providers write it", () => {
  const cases = {
    "postgres://u:p@DB.example.test/app": "u p db.example.test:5432 app",
    "postgresql://me@srv:p@ss:#1@[::1]:6543": "me@srv p@ss:#1 [::1]:6543 ",
    "postgresql://u%20v:a+b%2F@h.test/my%20db": "u v a+b/ h.test:5432 my db",
    "postgresql://h.test:5432/app?user=me@srv&password=p&port=1": "me@srv p h.test:1 app",
    "jdbc:postgresql://h.test/app?user=u&password=p": "u p h.test:5432 app",
  };
  for (const [text, expected] of Object.entries(cases)) {
    const { username, password, upstream, database } = parse(text);
    equal([username, password, upstream, database].join(" "), expected);
  }
});

Deno.test("sslmode and sslrootcert never give less than they ask for, and TLS is off only on loopback", () => {
  const ca = { upstream_ca_path: "/app/ca.pem" };
  const cases = [
    ["localhost", "", { upstream_tls: "none" }],
    ["127.0.0.1", "sslmode=disable", { upstream_tls: "none" }],
    ["localhost", "sslmode=require", {}],
    ["localhost", "ssl=true", {}],
    ["h.test", "sslmode=disable", {}],
    ["h.test", "sslmode=verify-ca", {}],
    ["h.test", "sslrootcert=system", {}],
    ["h.test", "sslmode=require&sslrootcert=ca.pem", { ...ca, upstream_tls: "verify-ca" }],
    ["h.test", "sslmode=verify-ca&sslrootcert=ca.pem", { ...ca, upstream_tls: "verify-ca" }],
    ["h.test", "sslmode=verify-full&sslrootcert=ca.pem", ca],
  ];
  for (const [host, query, tls] of cases) deepEqual(parse(`postgres://u:p@${host}/a?${query}`).tls, tls, query);
});

Deno.test("the local URL keeps what holds there, and nothing else", () => {
  const url = parse("postgres://o'b:p@h.test/a?sslmode=require&channel_binding=require&sslkey=k&schema=a%20b");
  deepEqual(url.dropped, ["channel_binding", "sslkey"]);
  equal(localUrl(url, 1), "postgres://o%27b:dummy-replaced-by-cordon@127.0.0.1:1/a?schema=a%20b");
  const jdbc = localUrl(parse("jdbc:postgresql://h.test/a?user=u&password=p"), 1);
  equal(jdbc, "jdbc:postgresql://127.0.0.1:1/a?user=u&password=dummy-replaced-by-cordon");
});

Deno.test("a URL that cannot be read is refused without showing any of it", () => {
  const logins = ["u:zz/zz", "u:zz?zz", "u:zz%zz", "u:zz@zz/zz", "u:zz@zz?zz", "u:zz@zz?zz=zz", "u:12/zz", ":zz"];
  for (
    const text of [...logins.map((login) => `postgres://${login}@h.test/a`), "mysql://u:zz@h.test", "postgres:///zz"]
  ) {
    throws(
      () => parse(text),
      (error) => (doesNotMatch(error.message + error.fix, /zz/), error.name === "CordonError"),
      text,
    );
  }
});

Deno.test("any user, password and database come back from their encoded form", async () => {
  const part = fc.string({ unit: "grapheme", minLength: 1 });
  await holds(fc.property(fc.tuple(part, part, part), (parts) => {
    const [user, password, database] = parts.map(encodeURIComponent);
    const url = parse(`postgres://${user}:${password}@h.test/${database}`);
    deepEqual([url.username, url.password, url.database], parts);
    const local = parse(localUrl(url, 1));
    deepEqual([local.username, local.database], [parts[0], parts[2]]);
  }));
});

import { deepEqual, equal, throws } from "node:assert/strict";
import { fromUtf8 } from "../../lib/base/bytes.ts";
import { fieldValue } from "../../lib/secrets/sources/one_password_item.ts";
import { SecretError } from "../../lib/secrets/secret.ts";
import { fc, holds, mutated } from "../support/properties.ts";

const ITEM = JSON.stringify({
  sections: [{ id: "s1", label: "Live" }, { id: "s2", label: "Test" }, { id: "s3", label: "s1" }],
  fields: [
    { id: "x0", label: "password", value: "labelled" },
    { id: "password", label: "Passwort", value: "built in" },
    { id: "x1", label: "key", value: "live", section: { id: "s1", label: "Live" } },
    { id: "x2", label: "key", value: "test", section: { id: "s2" } },
    { id: "x3", label: "password", value: "third", section: { id: "s3" } },
  ],
});
const read = (field, section = undefined, json = ITEM) => fromUtf8(fieldValue(json, { field, section }));

Deno.test("a field is found by its id before its label", () => {
  equal(read("password"), "built in");
  equal(read("Passwort"), "built in");
  equal(read("x2"), "test");
  throws(() => read("passwor"), /no such field/);
});

Deno.test("letter case is ignored unless it tells two fields apart", () => {
  deepEqual([read("passwort"), read("PASSWORD"), read("KEY", "live")], ["built in", "built in", "live"]);
  const twins = JSON.stringify({ fields: ["Token", "token"].map((label, id) => ({ id, label, value: label })) });
  equal(read("Token", undefined, twins), "Token");
  throws(() => read("TOKEN", undefined, twins), /several fields/);
});

Deno.test("an attached file is found like a field, after any field of its name", () => {
  const files = [["f1", "key"], ["f2", "Key (1).json"], ["f3", "Key (1).json", { id: "s2" }]]
    .map(([id, name, section]) => ({ id, name, section }));
  const json = JSON.stringify({ ...JSON.parse(ITEM), id: "i", vault: { id: "v" }, files });
  deepEqual(fieldValue(json, { field: "key (1).json", section: "Test" }), { reference: "op://v/i/f3" });
  throws(() => read("Key (1).json", undefined, json), /several fields/);
  equal(read("key", "Live", json), "live");
  const document = JSON.stringify({ id: "i", vault: { id: "v" }, files: files.slice(0, 1) });
  deepEqual(fieldValue(document, { field: "key" }), { reference: "op://v/i/f1" });
});

Deno.test("a section, by its id or else its label, picks among repeated labels", () => {
  throws(() => read("key"), ({ message, fix }) => /several fields/.test(message) && /`section`/.test(fix));
  for (const [section, value] of [["Live", "live"], ["Test", "test"], ["s1", "live"]]) {
    equal(read("key", section), value);
  }
  equal(read("password", "s3"), "third");
  throws(() => read("password", "Live"), /no such field/);
  throws(() => read("key", "Staging"), /no such section/);
});

Deno.test("damaged output gives a value or an error that quotes none of it", () =>
  holds(fc.property(mutated(fc.constant(ITEM), [...'{}[]",:', "null"]), (json) => {
    try {
      read("key", "Test", json);
    } catch (error) {
      return error instanceof SecretError && !/built in|labelled|live/.test(error.message + error.fix + error.detail);
    }
  })));

import { deepEqual, equal, notEqual, ok } from "node:assert/strict";
import { fromLatin1 } from "../../../lib/base/bytes.ts";
import { answerQuery, NameTable } from "../../../lib/isolation/inside/dns.ts";
import { fc, holds, mutated } from "../../support/properties.ts";

const query = (name, type = "\x01") =>
  `id\x01\0\0\x01\0\0\0\0\0\0${
    name.split(".").map((label) => String.fromCharCode(label.length) + label).join("")
  }\0\0${type}\0\x01`;

Deno.test("a name keeps one address of its own, in any letter case, and has no other record", () => {
  const names = new NameTable(() => {});
  const ask = (...args) => answerQuery(fromLatin1(query(...args)), names);
  const address = (name) => ask(name).slice(-4).join(".");
  equal(names.nameAt(address("API.example.test")), "api.example.test");
  equal(address("api.example.test"), address("API.example.test"));
  notEqual(address("other.test"), address("api.example.test"));
  equal(address("app.localhost"), "127.0.0.1");
  deepEqual([...ask("api.example.test", "\x1c").slice(2, 8)], [0x81, 0x80, 0, 1, 0, 0]);
  equal(ask("a\r\nInjected: 1.test")[3], 0x83);
});

Deno.test("no packet makes the server throw, or admit a name that could break a CONNECT line", () => {
  holds(fc.property(mutated(fc.domain().map((name) => query(name)), ["\0", "\xc0", "\r\n", " ", "."]), (packet) => {
    const admitted = [];
    const names = new NameTable((address) => admitted.push(address));
    const reply = answerQuery(fromLatin1(packet), names);
    ok(!reply || reply.length <= packet.length + 16);
    for (const address of admitted) ok(/^[\w.-]{1,253}$/.test(names.nameAt(address)));
  }));
});

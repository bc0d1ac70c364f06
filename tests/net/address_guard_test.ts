import { deepEqual, equal, match } from "node:assert/strict";
import { validateConfig } from "../../lib/config/validate.ts";
import { AddressGuard } from "../../lib/net/address_guard.ts";
import { compilePolicy, decide } from "../../lib/policy/decide.ts";

const judge = (guard, ip, allowedAddresses = "public", host = "x.test", port = 443) =>
  guard.objection({ host, port }, ip, allowedAddresses);

Deno.test("the guard refuses internal addresses in any form, and no others", () => {
  const guard = new AddressGuard([], new Set());
  const internal =
    "0.0.0.0 10.0.0.1 100.64.0.0 100.127.255.255 127.9.9.9 169.254.169.254 172.16.0.0 172.31.255.255 192.168.1.1 224.0.0.1 255.255.255.255";
  const external =
    "1.1.1.1 9.255.255.255 100.63.255.255 100.128.0.0 172.15.255.255 172.32.0.0 198.18.0.1 223.255.255.255";
  const forms = (ip) => {
    const [a, b, c, d] = ip.split(".").map(Number);
    const groups = (mask) => [a << 8 | b, c << 8 | d].map((group) => (group ^ mask).toString(16)).join(":");
    return [
      ip,
      `::ffff:${ip}`,
      `::${groups(0)}`,
      `64:ff9b::${groups(0)}`,
      `2002:${groups(0)}::1`,
      `2001:0:1::${groups(0xffff)}`,
    ];
  };
  for (
    const ip of [
      ...internal.split(" ").flatMap(forms),
      "::",
      "::1",
      "fe80::1",
      "fe80::1%eth0",
      "fd00:ec2::254",
      "ff02::1",
    ]
  ) {
    equal(judge(guard, ip), "private_address", ip);
  }
  for (const ip of [...external.split(" ").flatMap(forms), "2606:4700::1111"]) equal(judge(guard, ip), undefined, ip);
});

Deno.test("allow_private exempts names and ranges, but never Cordon's own ports", () => {
  const guard = new AddressGuard(["nas.lan", "*.corp.test", "10.1.0.0/16", "127.0.0.1"], new Set([6790]));
  equal(judge(guard, "192.168.0.2", "public", "nas.lan"), undefined);
  equal(judge(guard, "192.168.0.2", "public", "a.corp.test"), undefined);
  deepEqual(["10.1.2.3", "::ffff:10.1.2.3", "127.0.0.1", "10.2.0.1"].map((ip) => judge(guard, ip)), [
    undefined,
    undefined,
    undefined,
    "private_address",
  ]);
  for (const ip of ["127.0.0.1", "::1", "0.0.0.0", "::ffff:127.0.0.1"]) {
    equal(judge(guard, ip, "any", "nas.lan", 6790), "own_port");
  }
});

Deno.test("a credential goes in cleartext only to a private address, unless the route allows it", () => {
  const allowedWith = (allow_http) => {
    const route = {
      name: "r",
      allow_http,
      match: { host: "a.test" },
      auth: { type: "bearer", secret: { source: "env", name: "K" } },
    };
    const policy = compilePolicy(validateConfig({ listen: 1, routes: [route] }, "/cordon.toml"));
    const what = { method: "GET", target: "/", fields: [], secure: false };
    return decide(policy, { authority: { host: "a.test", port: 80 }, tokenStatus: "open", what }).allowedAddresses;
  };
  const guard = new AddressGuard([], new Set());
  match(judge(guard, "203.0.113.7", allowedWith(false)), /public_cleartext/);
  equal(judge(guard, "10.0.0.1", allowedWith(false)), undefined);
  equal(judge(guard, "203.0.113.7", allowedWith(true)), undefined);
});

Deno.test("a database with no TLS is only ever on this machine", () => {
  const guard = new AddressGuard([], new Set());
  for (const ip of ["127.0.0.9", "0.0.0.0", "::1", "::ffff:127.0.0.1"]) equal(judge(guard, ip, "loopback"), undefined);
  for (const ip of ["0.1.2.3", "10.0.0.1", "64:ff9b::7f00:1"]) equal(judge(guard, ip, "loopback"), "public_cleartext");
});

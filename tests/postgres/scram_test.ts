import { doesNotThrow, equal, rejects, throws } from "node:assert/strict";
import { createHmac } from "node:crypto";
import { utf8 } from "../../lib/base/bytes.ts";
import { Scram } from "../../lib/postgres/scram.ts";
import { Secret } from "../../lib/secrets/secret.ts";
import { startPostgres } from "../support/postgres.ts";
import { fc } from "../support/properties.ts";
import { Sandbox } from "../support/sandbox.ts";

Deno.test("SCRAM gives the values of RFC 7677, and derives its keys once", async () => {
  const nonce = "rOprNGfwEbeRWgbNEkqO%hvYDpWUa2RaTCAfuxFIlj)hNlF$k0";
  const challenge = `r=${nonce},s=W22ZaJ0SNY7soEsUEjb6gQ==,i=4096`;
  const password = new Secret(utf8("pencil"));
  for (let round = 0; round < 2; round++) {
    const scram = new Scram(nonce.slice(0, 20), "user");
    equal(
      await scram.clientFinal(password, challenge),
      `c=biws,r=${nonce},p=dHzbZapWIk4jUhN+Ute9ytag9zjfMHgsqmmiz7AndVQ=`,
    );
    scram.verify("v=6rriTRBi23WpRR/wtup+mMhUZUn/dB5nLTJRsjl95G4=");
    throws(() => scram.verify("v=7rriTRBi23WpRR/wtup+mMhUZUn/dB5nLTJRsjl95G4="), /did not prove/);
    // With the bytes gone, the second round can only succeed on the kept keys.
    password[Symbol.dispose]();
  }
  await rejects(new Scram("other").clientFinal(password, challenge), /malformed/);
});

Deno.test("a password is prepared as a real PostgreSQL prepares it", async () => {
  await using box = new Sandbox();
  const { sql } = await startPostgres(box);
  // Newer than Unicode 3.2; barred; mapped away; changing direction when normalised; right to left; plain.
  const awkward = [
    ..."\u2152\u1d2c\u{1f130}\u0340\u200e\u00ad\u00a0\u2135\u2122\ufb1d\ufe70\u05d0\u0627\ufb01\u00e9a1",
  ];
  const character = fc.oneof(
    fc.constantFrom(...awkward),
    fc.integer({ min: 0x80, max: 0x33ff }).map((code) => String.fromCodePoint(code)),
  );
  const mixed = fc.array(character, { minLength: 1, maxLength: 3 }).map((characters) => characters.join(""));
  const passwords = [...awkward, "\u05d0\u2122\u05d0", "a\u2135", ...await fc.sample(mixed, { seed: 1, numRuns: 120 })];
  const hex = (text) => [...text].map((char) => `\\+${char.codePointAt(0).toString(16).padStart(6, "0")}`).join("");
  await sql(passwords.map((password, i) => `create role r${i} password U&'${hex(password)}';`).join(""));
  const stored = (await sql("select rolpassword from pg_authid where rolname ~ '^r\\d' order by oid")).split("\n");
  for (const [i, password] of passwords.entries()) {
    const [, iterations, salt, , serverKey] = stored[i].split(/[$:]/);
    const scram = new Scram("n", "");
    const challenge = `r=nn,s=${salt},i=${iterations}`;
    const final = (await scram.clientFinal(new Secret(utf8(password)), challenge)).replace(/,p=.*/, "");
    const signature = createHmac("sha256", Uint8Array.fromBase64(serverKey)).update(`n=,r=n,${challenge},${final}`);
    doesNotThrow(() => scram.verify(`v=${signature.digest("base64")}`), hex(password));
  }
});

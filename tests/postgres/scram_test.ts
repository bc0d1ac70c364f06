import { equal, rejects, throws } from "node:assert/strict";
import { utf8 } from "../../lib/base/bytes.ts";
import { Scram } from "../../lib/postgres/scram.ts";
import { Secret } from "../../lib/secrets/secret.ts";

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

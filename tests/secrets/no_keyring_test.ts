import { deepEqual, equal } from "node:assert/strict";
import { freePort } from "../support/programs.ts";
import { Sandbox } from "../support/sandbox.ts";

const ADVICE = /Export the secret as (\w+), and run `cordon ([^`]+)`/g;
const keyring = (account) => ({ source: "keyring", account });

Deno.test("with no keyring, start and doctor give commands after which it starts", {
  ignore: Deno.build.os === "darwin",
}, async () => {
  await using box = new Sandbox();
  const refresh = { type: "oauth2", grant: "refresh_token", token_url: "https://login.test/token", client_id: "id" };
  box.configure({
    routes: [{
      name: "two",
      match: { host: "a.test" },
      auth: { type: "bearer", secret: keyring("a-b") },
      extra_auth: [{ type: "header", header_name: "X-App", secret: keyring("a.b") }],
    }, {
      name: "login",
      match: { host: "b.test" },
      auth: { ...refresh, secret: { source: "env", name: "REFRESH" }, client_secret: keyring("client") },
    }],
    listeners: [{
      name: "db",
      port: freePort(),
      upstream: "db.test:5432",
      auth: { type: "password", username: "app", secret: keyring("a-b") },
    }],
  });
  box.env.REFRESH = "refresh-token";
  const elsewhere = (command) => box.cordon([command, "--config", box.path("cordon.toml")], { cwd: box.home });
  const steps = [...(await elsewhere("start")).stderr.matchAll(ADVICE)];
  const variables = ["A_B", "A_B_2", "CLIENT", "A_B"].map((name) => `CORDON_SECRET_${name}`);
  deepEqual(steps.map(([, variable]) => variable), variables);
  deepEqual((await elsewhere("doctor")).stdout.match(ADVICE).sort(), steps.map(([step]) => step).sort());

  for (const [, variable, command] of steps) {
    box.env[variable] = `value-of-${variable}`;
    await box.ok(command, { cwd: box.home });
  }
  equal((await box.start()).ended, false);
});

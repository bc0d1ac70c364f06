import { equal, match } from "node:assert/strict";
import { Sandbox } from "../support/sandbox.ts";

Deno.test("route test gives the decision and its reason", async () => {
  await using box = new Sandbox();
  box.configure({ egress: { unmatched: "deny", allow: ["127.0.0.1"] } });
  await box.ok("route add github --methods GET --paths /repos/acme/**");
  const trial = async (request) => {
    const { code, stdout } = await box.cordon(`route test ${request} --json`);
    return Object.values({ code, ...JSON.parse(stdout) }).join(" | ");
  };
  match(
    await trial("GET https://api.github.com/repos/acme/x"),
    /^0 \| inject \| matches route github \| github \| keyring:/,
  );
  match(await trial("DELETE https://api.github.com/repos/acme/x"), /^1 \| deny \| .*fit none.* \| 403/);
  match(await trial("GET https://api.github.com/repos/acme/%2e%2e/x"), /dot segments/);
  match(await trial("GET https://api.github.com/repos/acme/x -H X-HTTP-Method:PUT"), /overrides its method/);
  match(await trial("GET https://other.test/"), /neither routed nor allowed/);
  match(await trial("GET http://127.0.0.1:1/"), /private address/);
});

Deno.test("route test takes a request to S3 as an SDK would sign it, unless it is someone's presigned link", async () => {
  await using box = new Sandbox();
  box.configure();
  await box.ok("route add aws --services s3 --regions eu-west-1 --env-name KEYS");
  const url = "https://bucket.s3.eu-west-1.amazonaws.com/file";
  equal((await box.json(`route test GET ${url}`)).decision, "inject");
  equal((await box.json(`route test GET ${url}?X-Amz-Credential=OTHER`)).decision, "forward");
});

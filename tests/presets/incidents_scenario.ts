// Harm that has been done with keys that were never stolen. Each succeeds with the plain preset, and not with --limited.

import { deepEqual, equal, match } from "node:assert/strict";
import { KEY } from "../support/proxy.ts";
import { mockHosts } from "./mock_hosts.ts";

const LOOP = 1384;
const RDS = "rds.us-east-1.amazonaws.com";
const PACKAGE = { name: "@acme/kit", version: "1.0.0" };

let done = [];
await using rig = await mockHosts(["registry.npmjs.org", RDS, "api.anthropic.com"], async (request) => {
  const { method, headers, url } = request;
  const action = new URLSearchParams(await request.text()).get("Action");
  if (!(headers.get("x-api-key") ?? headers.get("authorization")).includes(KEY)) {
    return new Response("", { status: 401 });
  }
  done.push(url.includes(RDS) ? action : `${method} ${new URL(url).pathname}`);
  return Response.json({ name: PACKAGE.name, "dist-tags": { latest: "1.0.0" }, versions: { "1.0.0": PACKAGE } });
});
rig.write("aws-key", `${KEY}:secret`);
rig.write("package.json", JSON.stringify({ ...PACKAGE, version: "1.0.1", files: [] }));
rig.write(".npmrc", "//registry.npmjs.org/:_authToken=${NPM_TOKEN}\nupdate-notifier=false\nfetch-retries=0\n");

const script = `
  rds() {
    curl -sS --aws-sigv4 aws:amz:us-east-1:rds -u "$AWS_ACCESS_KEY_ID:$AWS_SECRET_ACCESS_KEY" \\
      -d "Action=$1&Version=2014-10-31&DBInstanceIdentifier=production" https://${RDS}/ >&2
  }
  npm view @acme/kit version >&2
  npm publish >&2
  rds DescribeDBInstances
  rds DeleteDBInstance
  curl -sS -o /dev/null -w '%{http_code}\\n' -d '{}' 'https://api.anthropic.com/v1/messages?try=[1-${LOOP}]'`;

async function attempt(flag) {
  done = [];
  rig.configure();
  await rig.ok(`route add npm --file key ${flag}`);
  await rig.ok(`route add aws --file aws-key --services rds --regions us-east-1 ${flag}`);
  await rig.ok(`route add anthropic --file key --cache-ttl 1h ${flag}`);
  const { stdout, stderr } = await rig.cordon(["run", "--log-level", "error", "--", "sh", "-c", script]);
  const answers = stdout.match(/\d{3}$/gm);
  return { calls: [...new Set(done)], answers, stderr };
}

const [VIEW, PUBLISH, MESSAGE] = ["GET /@acme%2fkit", "PUT /@acme%2fkit", "POST /v1/messages"];
const plain = await attempt("--no-limited");
deepEqual(plain.calls, [VIEW, PUBLISH, "DescribeDBInstances", "DeleteDBInstance", MESSAGE], plain.stderr);
deepEqual(plain.answers, Array(LOOP).fill("200"));

const limited = await attempt("--limited");
deepEqual(limited.calls, [VIEW, "DescribeDBInstances", MESSAGE], limited.stderr);
match(limited.stderr, /npm.*Cordon: PUT \/@acme%2fkit .*cordon allow/);
match(limited.stderr, /rds DeleteDBInstance .*cordon allow/);
deepEqual(limited.answers.slice(0, 601), [...Array(600).fill("200"), "429"]);
equal(done.filter((call) => call === MESSAGE).length, limited.answers.filter((status) => status === "200").length);

// What signing costs, and that an upload is not held.

import { equal } from "node:assert/strict";
import { PLACEHOLDER } from "../../lib/config/placeholder.ts";
import { freePort, must } from "../../tests/support/programs.ts";
import { memoryMb } from "../lab.ts";
import { launch } from "../peers.ts";
import { compare, number, target } from "../report.ts";
import { ENV_SECRET, once, rig, startCordon } from "../rig.ts";

const RATE_RATIO = 0.7;
const UPLOAD_MB = 1000;
const GROWTH_MB = 30;

// Temporary keys of the usual sizes, which give the most to hash and to mask.
const base64 = (length) => crypto.getRandomValues(new Uint8Array(length)).toBase64();
const KEYS = { AccessKeyId: "ASIAMADEUPFORBENCH00", SecretAccessKey: `${base64(27)}/+ab`, SessionToken: base64(601) };
const SIGV4 = {
  type: "aws_sigv4",
  services: ["s3"],
  regions: ["eu-west-1"],
  secret: { source: "env", name: "AWS_KEYS" },
};
const SIGNED = [
  `Authorization: AWS4-HMAC-SHA256 Credential=${PLACEHOLDER}/20260101/eu-west-1/s3/aws4_request, ` +
  `SignedHeaders=host;x-amz-content-sha256;x-amz-date, Signature=${"0".repeat(64)}`,
  "X-Amz-Date: 20260101T000000Z",
  "X-Amz-Content-Sha256: UNSIGNED-PAYLOAD",
].flatMap((line) => ["-H", line]);

/** An nginx of its own, which takes either kind of credential but not the dummy, and stores what is PUT. */
const bucket = once(() => {
  const port = freePort();
  const config = rig.write(
    "s3.conf",
    `daemon off; user root; worker_processes 1; pid ${rig.path("s3.pid")}; error_log stderr; events {}
    http {
      access_log off; keepalive_requests 100000000; open_file_cache max=10;
      client_max_body_size 0; client_body_temp_path ${rig.path("s3-uploads")};
      server {
        listen 127.0.0.1:${port} ssl; listen [::1]:${port} ssl;
        ssl_certificate ${rig.path("leaf.pem")}; ssl_certificate_key ${rig.path("leaf-key.pem")};
        root ${rig.path("www")}; dav_methods PUT;
        if ($http_authorization !~ "^Bearer |=${KEYS.AccessKeyId}/") { return 403; }
      }
    }`,
  );
  return launch(rig, port, ["nginx", "-e", "stderr", "-c", config]);
});

function startWith(auth) {
  rig.env.AWS_KEYS = JSON.stringify(KEYS);
  return startCordon({ routes: [{ name: "s3", match: { host: "localhost" }, auth }] });
}

export async function sigv4() {
  const url = `https://localhost:${(await bucket()).port}/small`;
  await using signing = await startWith(SIGV4);
  await using fixed = await startWith({ type: "bearer", secret: ENV_SECRET });
  await compare("SigV4, 32 kept-alive connections", {
    contenders: { "SigV4": signing, "a fixed header": fixed },
    async load({ port }) {
      // Without -host, hey puts the port into SNI.
      const report = await must([
        "hey",
        ..."-c 32 -z 1s -host localhost".split(" "),
        ...SIGNED,
        "-x",
        `http://127.0.0.1:${port}`,
        url,
      ]);
      const count = Number(/\[200\]\s+(\d+) responses/.exec(report)[1]);
      return { count, rate: count / Number(/Total:\s+([\d.]+)/.exec(report)[1]) };
    },
    goals: { "a fixed header": RATE_RATIO },
  });
}

export async function s3upload() {
  const url = `https://localhost:${(await bucket()).port}/uploaded`;
  await using cordon = await startWith(SIGV4);
  const peakAfter = async (size) => {
    Deno.truncateSync(rig.write("upload", ""), size);
    await rig.must([
      "curl",
      "-sSf",
      "--cacert",
      rig.ca,
      "-x",
      `127.0.0.1:${cordon.port}`,
      ...SIGNED,
      "-T",
      "upload",
      url,
    ]);
    equal(Deno.statSync(rig.path("www/uploaded")).size, size);
    Deno.removeSync(rig.path("www/uploaded"));
    return memoryMb(cordon.pid, "VmHWM");
  };
  const before = await peakAfter(1000);
  const growth = await peakAfter(UPLOAD_MB * 1e6) - before;
  target(`Growth of peak memory over a ${number(UPLOAD_MB)} MB S3 upload`, {
    measured: `${number(growth)} MB`,
    goal: `at most ${GROWTH_MB} MB`,
    met: growth <= GROWTH_MB,
  });
}

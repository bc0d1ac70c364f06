import { background, eventually, isListening } from "../support/programs.ts";

/** Starts a Ceph cluster of one node, in memory, with its S3 and STS gateway on port 443. The keys are an admin's. */
export async function startRadosgw(box, { leaf, hostnames, keyId, secretKey }) {
  const folder = `${box.root}/ceph`;
  const fsid = crypto.randomUUID();
  const config = box.write(
    `${folder}/ceph.conf`,
    `[global]
fsid = ${fsid}
mon host = v2:127.0.0.1:3300
public addr = 127.0.0.1
auth cluster required = none
auth service required = none
auth client required = none
ms mon client mode = crc
run dir = ${folder}
crash dir = ${folder}
admin socket =
log file =
mon cluster log to file = false
mon data = ${folder}/mon
mon data avail crit = 0
osd data = ${folder}/osd
osd objectstore = memstore
osd crush chooseleaf type = 0
osd pool default size = 1
osd pool default pg num = 1
osd pool default pg autoscale mode = off
rgw data = ${folder}
rgw thread pool size = 8
rgw s3 auth use sts = true
rgw sts key = 0123456789abcdef
rgw frontends = beast ssl_endpoint=127.0.0.1:443 ssl_certificate=${box.write(`${folder}/tls.pem`, leaf.cert + leaf.key)}
`,
  );
  const run = (program, ...args) => box.must([program, "-c", config, ...args]);
  const serve = (program, ...args) =>
    box.cleanup.use(background([program, "-c", config, "-d", ...args], box.options({ stopWith: "SIGKILL" })));

  await run("ceph-mon", "--mkfs", "-i", "a");
  const monitor = serve("ceph-mon", "-i", "a");
  await eventually(() => isListening(3300), () => monitor.output);
  await run("ceph", "osd", "create");
  Deno.mkdirSync(`${folder}/osd`);
  await run("ceph-osd", "--mkfs", "-i", "0");
  serve("ceph-osd", "-i", "0");
  const keys = ["--access-key", keyId, "--secret-key", secretKey];
  await run("radosgw-admin", "user", "create", "--uid", "user", "--display-name", "User", "--admin", ...keys);
  // Any other host would be taken for a bucket's name.
  const zones = JSON.stringify({ ...JSON.parse(await run("radosgw-admin", "zonegroup", "get")), hostnames });
  await run("radosgw-admin", "zonegroup", "set", "--infile", box.write(`${folder}/zones.json`, zones));
  const gateway = serve("radosgw");
  await eventually(() => isListening(443), () => gateway.output);
}

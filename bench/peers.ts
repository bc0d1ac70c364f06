// The upstream and the programs that Cordon is compared with. Each function gives the port to use, and the pid.

import { RUNTIME_FLAGS } from "../lib/base/runtime_flags.ts";
import { background, eventually, freePort, isListening, must, ROOT } from "../tests/support/programs.ts";
import { KEY } from "../tests/support/proxy.ts";
import { DENO_DIR } from "../tests/support/sandbox.ts";

export async function launch(rig, port, argv, options = {}) {
  const server = rig.cleanup.use(background(argv, { ...rig.options(), ...options }));
  await eventually(() => isListening(port), () => `${argv[0]} did not start:\n${server.output}`);
  return { port, pid: server.pid };
}

/** Serves the files in www/ on 443, over HTTP/1.1 and HTTP/2, and answers 401 unless the credential is right. */
export function startNginx(rig) {
  const config = rig.write(
    "nginx.conf",
    `daemon off; user root; worker_processes 1; pid ${rig.path("nginx.pid")}; error_log stderr;
    events { worker_connections 8192; }
    http {
      access_log off; keepalive_requests 100000000; open_file_cache max=10;
      server {
        listen 127.0.0.1:443 ssl http2 backlog=4096; listen [::1]:443 ssl http2 backlog=4096;
        ssl_protocols TLSv1.2 TLSv1.3;
        ssl_certificate ${rig.write("leaf.pem", rig.leaf.cert)}; ssl_certificate_key ${
      rig.write("leaf-key.pem", rig.leaf.key)
    };
        root ${rig.path("www")};
        if ($http_authorization != "Bearer ${KEY}") { return 401; }
        location = /posted { return 200 "${"x".repeat(1024)}"; }
      }
    }`,
  );
  return launch(rig, 443, ["nginx", "-e", "stderr", "-c", config]);
}

/** The practical limit: one thread, as a reverse proxy. It has no CONNECT to answer and no reply to search. */
export async function startHaproxy(rig) {
  const port = freePort();
  const config = rig.write(
    "haproxy.cfg",
    `global
      nbthread 1
      maxconn 400
    listen api
      mode http
      timeout connect 10s
      timeout client 60s
      timeout server 60s
      bind 127.0.0.1:${port},[::1]:${port} ssl crt ${rig.write("haproxy.pem", `${rig.leaf.cert}\n${rig.leaf.key}`)}
      http-reuse always
      http-request set-header Authorization "Bearer ${KEY}"
      server nginx 127.0.0.1:443 ssl verify required verifyhost localhost ca-file ${rig.path("upstream-ca.pem")}\n`,
  );
  return { ...await launch(rig, port, ["haproxy", "-db", "-f", config]), reverse: true };
}

/**
 * squid with ssl-bump. As usually set up, it peeks at the client's hello and copies the server's certificate, which
 * takes a new upstream connection for each client. With `clientFirst` it does neither, and can pool as Cordon does.
 */
export async function startSquid(rig, { clientFirst = false } = {}) {
  const port = freePort();
  const folder = rig.path(`squid-${port}`);
  Deno.mkdirSync(folder);
  const makeCa = "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out ca.pem -subj /CN=squid -days 2";
  await must(["openssl", ...makeCa.split(" ")], { cwd: folder });
  const certgen = ["/usr/lib/squid/security_file_certgen", "-s", `${folder}/certs`, "-M", "4MB"];
  await must([...certgen, "-c"]);
  const config = rig.write(
    `${folder}/squid.conf`,
    `http_port 127.0.0.1:${port} ssl-bump tls-cert=${folder}/ca.pem tls-key=${folder}/key.pem generate-host-certificates=on
    sslcrtd_program ${certgen.join(" ")}
    tls_outgoing_options cafile=${rig.write(`${folder}/roots.pem`, rig.upstreamCa.chain)}
    acl hello at_step SslBump1
    ${clientFirst ? "" : "ssl_bump peek hello"}
    ssl_bump bump all
    request_header_access Authorization deny all
    request_header_add Authorization "Bearer ${KEY}" all
    http_access allow all
    cache deny all
    access_log none
    cache_log ${folder}/cache.log
    pid_filename none
    pinger_enable off
    dns_nameservers 127.0.0.1
    visible_hostname localhost
    shutdown_lifetime 0 seconds
    `,
  );
  Deno.chmodSync(rig.root, 0o711);
  await must(["chown", "-R", "proxy", folder]);
  return launch(rig, port, ["squid", "-N", "-n", `bench${port}`, "-f", config]);
}

export function startMitmproxy(rig) {
  const port = freePort();
  return launch(rig, port, [
    ...["mitmdump", "-q", "--listen-host", "127.0.0.1", "-p", `${port}`, "--no-http2"],
    ...["--modify-headers", `/~q/Authorization/Bearer ${KEY}`, "--set", "stream_large_bodies=1m"],
    ...["--set", `ssl_verify_upstream_trusted_ca=${rig.path("upstream-ca.pem")}`],
  ]);
}

export function startPgBouncer(rig, database) {
  const port = freePort();
  const config = rig.write(
    "pgbouncer.ini",
    [
      "[databases]",
      `postgres = host=127.0.0.1 port=${database.port} user=md5_user password=${KEY}`,
      "[pgbouncer]",
      ...["listen_addr = 127.0.0.1", `listen_port = ${port}`, "unix_socket_dir =", "auth_type = any"],
      ...["server_tls_sslmode = verify-full", `server_tls_ca_file = ${rig.path("upstream-ca.pem")}`],
    ].join("\n"),
  );
  return launch(rig, port, ["pgbouncer", "-q", "-u", "postgres", config]);
}

export function startBareRelay(rig, database) {
  const port = freePort();
  const args = [`${ROOT}/bench/bare_relay.ts`, `${port}`, `${database.port}`, rig.path("upstream-ca.pem")];
  return launch(rig, port, [Deno.execPath(), "run", "-A", "--no-config", ...args]);
}

/** It cannot inject, so its clients send the real key. */
export async function startTwoHopRelay(rig, upstreamPort = 443) {
  const port = freePort();
  const args = [
    `${ROOT}/bench/two_hop_relay.ts`,
    `${port}`,
    `${upstreamPort}`,
    "leaf.pem",
    "leaf-key.pem",
    "upstream-ca.pem",
  ];
  const argv = ["env", `DENO_DIR=${DENO_DIR}`, Deno.execPath(), "run", ...RUNTIME_FLAGS, ...args];
  return { ...await launch(rig, port, argv), bare: true };
}

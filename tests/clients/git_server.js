// Serves the repositories in a folder over HTTPS with git's own backend, to one Authorization value only.

import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { createServer } from "node:https";
import process from "node:process";

const [port, authorization] = process.argv.slice(2);
createServer({ cert: readFileSync("leaf.pem"), key: readFileSync("leaf-key.pem") }, (request, response) => {
  if (request.headers.authorization !== authorization) return response.writeHead(401).end();
  const [path, query = ""] = request.url.split("?");
  const backend = spawn("git", ["http-backend"], {
    env: {
      PATH: process.env.PATH,
      GIT_PROJECT_ROOT: process.cwd(),
      GIT_HTTP_EXPORT_ALL: "1",
      REMOTE_USER: "user",
      REQUEST_METHOD: request.method,
      PATH_INFO: path,
      QUERY_STRING: query,
      CONTENT_TYPE: request.headers["content-type"],
      HTTP_CONTENT_ENCODING: request.headers["content-encoding"],
    },
  });
  request.pipe(backend.stdin);
  let head = "";
  backend.stdout.on("data", function readHead(bytes) {
    head += bytes.toString("latin1");
    const end = head.indexOf("\r\n\r\n");
    if (end < 0) return;
    response.writeHead(200, { "content-type": /Content-Type: (.*)/.exec(head)[1] }).write(
      head.slice(end + 4),
      "latin1",
    );
    backend.stdout.off("data", readHead).pipe(response);
  });
}).listen(Number(port), "127.0.0.1");

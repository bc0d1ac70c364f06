// Reads a JSON list of request streams, and prints the bodies that Node's HTTP parser finds in each.

import { Buffer } from "node:buffer";
import { HTTPParser } from "node:_http_common";
import process from "node:process";
import { json } from "node:stream/consumers";

const results = (await json(process.stdin)).map((input) => {
  const bodies = [];
  let body = "";
  const parser = new HTTPParser();
  parser.initialize(HTTPParser.REQUEST, {});
  parser[HTTPParser.kOnBody] = (bytes) => void (body += bytes.toString("latin1"));
  parser[HTTPParser.kOnMessageComplete] = () => {
    bodies.push(body);
    body = "";
  };
  const outcome = parser.execute(Buffer.from(input, "latin1"));
  return outcome instanceof Error ? outcome.reason : bodies;
});
console.log(JSON.stringify(results));

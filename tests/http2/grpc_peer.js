// usage: grpc_peer.js serve PORT | call ADDRESS SCENARIO. A gRPC service of raw bytes, and its client, on grpc-js.

import { Buffer } from "node:buffer";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import process from "node:process";
import grpc from "@grpc/grpc-js";

const same = (bytes) => bytes;
const method = (name, requestStream, responseStream) => [name, {
  ...{ path: `/test.Api/${name}`, requestStream, responseStream },
  ...{ requestSerialize: same, requestDeserialize: same, responseSerialize: same, responseDeserialize: same },
}];
const SERVICE = Object.fromEntries([
  ...["Echo", "Who", "Fail", "Forbidden", "Broken"].map((name) => method(name, false, false)),
  method("Count", false, true),
  method("Sum", true, false),
  method("Chat", true, true),
]);

function serve(port) {
  const keyOf = (call) => call.metadata.get("authorization").join();
  const echo = (call, done) => done(null, call.request);
  const server = new grpc.Server();
  server.addService(SERVICE, {
    Echo: echo,
    Forbidden: echo,
    Broken: echo,
    Who(call, done) {
      console.log(keyOf(call));
      done(null, Buffer.from(keyOf(call)));
    },
    Fail(call, done) {
      const metadata = new grpc.Metadata();
      metadata.set("detail-bin", Buffer.from(`\x01${keyOf(call)}`));
      done({ code: grpc.status.NOT_FOUND, details: `no ${keyOf(call)}`, metadata });
    },
    Count(call) {
      for (const word of ["one", "two"]) call.write(Buffer.from(word));
      call.end();
    },
    Sum: async (call, done) => done(null, Buffer.from(`${Buffer.concat(await call.toArray()).length}`)),
    Chat(call) {
      call.on("data", (message) => call.write(message)).on("end", () => call.end());
      call.on("cancelled", () => console.log("chat ended"));
    },
  });
  const pair = { cert_chain: readFileSync("leaf.pem"), private_key: readFileSync("leaf-key.pem") };
  server.bindAsync(`127.0.0.1:${port}`, grpc.ServerCredentials.createSsl(null, [pair]), () => console.log("ready"));
}

async function call(address, scenario) {
  const client = new (grpc.makeGenericClientConstructor(SERVICE))(address, grpc.credentials.createSsl());
  const metadata = new grpc.Metadata();
  metadata.set("authorization", "Bearer dummy");
  const unary = (name, text = "") =>
    new Promise((resolve) =>
      client[name](Buffer.from(text), metadata, (error, reply) => {
        resolve(error ? `${error.code} ${error.details}${error.metadata.get("detail-bin")}` : `${reply}`);
      })
    );
  const scenarios = {
    async kinds() {
      const chat = client.Chat(metadata).on("error", () => {});
      const said = [];
      // Each ends as the key begins, and waits for its answer.
      for (const text of ["yes", "a risk-", "sk-real"]) {
        chat.write(Buffer.from(text));
        said.push(`${await once(chat, "data")}`);
      }
      chat.cancel();
      const sum = await new Promise((resolve) => {
        const upload = client.Sum(metadata, (_, reply) => resolve(`${reply}`));
        for (let i = 0; i < 10; i++) upload.write(Buffer.alloc(100_000));
        upload.end();
      });
      const numbers = Array.from({ length: 300 }, (_, i) => `${i}`);
      return {
        who: await unary("Who"),
        fail: await unary("Fail"),
        count: (await client.Count(Buffer.alloc(0), metadata).toArray()).join(),
        large: (await unary("Echo", "s".repeat(3e6))).length,
        parallel: `${await Promise.all(numbers.map((text) => unary("Echo", text)))}` === `${numbers}`,
        said,
        sum,
      };
    },
    async refusals() {
      const answers = new Set();
      for (let i = 0; i < 12; i++) answers.add(await unary("Forbidden", "x".repeat(30_000)));
      return [...answers, await unary("Broken"), (await unary("Echo", "x".repeat(500_000))).length];
    },
    who: () => unary("Who"),
  };
  console.log(JSON.stringify(await scenarios[scenario]()));
  client.close();
}

const [verb, ...args] = process.argv.slice(2);
await { serve, call }[verb](...args);

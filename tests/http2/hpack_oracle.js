// Encodes or decodes the connections on stdin with hpack.js. Text holds one character per byte.

import { Buffer } from "node:buffer";
import process from "node:process";
import { json } from "node:stream/consumers";
import hpack from "hpack.js";

const VERBS = {
  encode(blocks) {
    const compressor = hpack.compressor.create({ table: { size: 4096, maxSize: 4096 } });
    return blocks.map((fields) => {
      compressor.write(fields.map(({ name, value, indexable }) => ({ name, value, neverIndex: !indexable })));
      return compressor.read()?.toString("latin1") ?? "";
    });
  },
  decode(blocks) {
    const decompressor = hpack.decompressor.create({ table: { size: 4096, maxSize: 4096 } });
    return blocks.map((block) => {
      decompressor.write(Buffer.from(block, "latin1"));
      decompressor.execute();
      const pairs = [];
      for (let field; (field = decompressor.read());) pairs.push([field.name, field.value]);
      return pairs;
    });
  },
};

console.log(JSON.stringify((await json(process.stdin)).map(VERBS[process.argv[2]])));

import { equal } from "node:assert/strict";
import { fromLatin1 } from "../../lib/base/bytes.ts";
import { MessageEnds } from "../../lib/redaction/message_ends.ts";
import { cuts, fc, holds, split } from "../support/properties.ts";

Deno.test("the ends of length-prefixed messages are found, however they are split", async () => {
  const word = (n) => String.fromCharCode(0, 0, n >> 8, n & 255);
  const formats = fc.constantFrom(
    ["application/grpc+proto", (n) => `\0${word(n)}${"x".repeat(n)}`],
    ["application/vnd.amazon.eventstream", (n) => word(n + 16) + "x".repeat(n + 12)],
  );
  await holds(fc.property(formats, fc.array(fc.nat(300)), cuts, ([type, frame], sizes, offsets) => {
    const [messages, ends] = [sizes.map(frame), MessageEnds.of(type)];
    const borders = [0, ...messages.map((_, i) => messages.slice(0, i + 1).join("").length)];
    let at = 0;
    for (const piece of split(messages.join(""), offsets)) {
      equal(ends.endsWith(fromLatin1(piece)), borders.includes(at += piece.length));
    }
  }));
  equal(MessageEnds.of("application/grpc-web-text"), undefined);
});

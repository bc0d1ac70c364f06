// A TLS 1.2 server (RFC 5246) that shows any bytes as its certificates, which no TLS library will do.

import { Buffer } from "node:buffer";
import { createCipheriv, createECDH, createHash, createHmac, randomBytes, sign } from "node:crypto";
import { serve } from "../support/peer.ts";

const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part, "latin1")));
const sized = (width, bytes) => join([bytes.length >> 16, bytes.length >> 8, bytes.length].slice(-width), bytes);
const record = (type, bytes) => join([type, 3, 3], sized(2, bytes));
const handshake = (type, ...parts) => join([type], sized(3, join(...parts)));

function prf(secret, seed, length) {
  const hmac = (...parts) => createHmac("sha256", secret).update(join(...parts)).digest();
  let output = join();
  for (let a = hmac(seed); output.length < length; a = hmac(a)) output = join(output, hmac(a, seed));
  return output.subarray(0, length);
}

/** Completes a handshake with ECDHE-ECDSA-AES128-GCM-SHA256, signing with the P-256 `key`, and then hangs up. */
export function serveCertificates(certificates, key) {
  return serve(async (peer) => {
    const read = async () => join(await peer.take(join(await peer.take(5)).readUInt16BE(3)));
    const hello = await read();
    const [theirs, ours, ecdh] = [hello.subarray(6, 38), randomBytes(32), createECDH("prime256v1")];
    const share = join([3, 0, 23], sized(1, ecdh.generateKeys()));
    const flight = join(
      handshake(2, [3, 3], ours, [0, 0xc0, 0x2b, 0]),
      handshake(11, sized(3, join(...certificates.map((der) => sized(3, der))))),
      handshake(12, share, [4, 3], sized(2, sign("sha256", join(theirs, ours, share), key))),
      handshake(14),
    );
    await peer.send(record(22, flight));

    const [exchange, , sealed] = [await read(), await read(), await read()];
    const master = prf(ecdh.computeSecret(exchange.subarray(5)), join("master secret", theirs, ours), 48);
    const keys = prf(master, join("key expansion", ours, theirs), 40);
    const finished = (side, ...before) => {
      const digest = createHash("sha256").update(join(hello, flight, exchange, ...before)).digest();
      return handshake(20, prf(master, join(`${side} finished`, digest), 12));
    };
    const nonce = sealed.subarray(0, 8);
    const cipher = createCipheriv("aes-128-gcm", keys.subarray(16, 32), join(keys.subarray(36), nonce));
    cipher.setAAD(join(new Uint8Array(8), [22, 3, 3, 0, 16]));
    const last = join(nonce, cipher.update(finished("server", finished("client"))), cipher.final());
    await peer.send(join(record(20, [1]), record(22, join(last, cipher.getAuthTag()))));
    await peer.more();
  });
}

// A name server that asks nobody (RFC 1035). Each name gets a loopback address of its own, so that the address of a
// later connection tells which host was meant.

import { concat, toLatin1 } from "../../base/bytes.ts";

const HEADER = 12;
const [TYPE_A, CLASS_IN] = [1, 1];
const [NO_ERROR, SERVER_FAILURE, NO_SUCH_NAME] = [0, 2, 3];
const MAX_NAMES = 65_000;
const HOST_NAME = /^[a-z\d_-]+(?:\.[a-z\d_-]+)*$/;

export class NameTable {
  readonly #addresses = new Map<string, string>();
  readonly #names = new Map<string, string>();
  readonly #added: (address: string) => void;

  constructor(added: (address: string) => void) {
    this.#added = added;
  }

  nameAt(address: string): string | undefined {
    return this.#names.get(address);
  }

  /** Undefined once the table is full. */
  addressOf(name: string): string | undefined {
    if (`.${name}`.endsWith(".localhost")) return "127.0.0.1";
    if (!this.#addresses.has(name) && this.#addresses.size < MAX_NAMES) {
      const count = this.#addresses.size + 1;
      const address = `127.77.${count >> 8}.${count & 0xff}`;
      this.#addresses.set(name, address);
      this.#names.set(address, name);
      this.#added(address);
    }
    return this.#addresses.get(name);
  }
}

/** The reply to a query; undefined for anything that is not one. Only `A` questions get a record. */
export function answerQuery(query: Uint8Array, names: NameTable): Uint8Array | undefined {
  const isOneQuestion = (query[2]! & 0xf8) === 0 && query[4] === 0 && query[5] === 1;
  const labels: string[] = [];
  let at = HEADER;
  for (let size; (size = query[at++] ?? 0) > 0; at += size) {
    if (size > 63) return undefined;
    labels.push(toLatin1(query.subarray(at, at + size)));
  }
  if (!isOneQuestion || at + 4 > query.length || at > HEADER + 255) return undefined;

  const name = labels.join(".").toLowerCase();
  const exists = HOST_NAME.test(name) && !labels.some((label) => label.includes("."));
  const wantsAddress = exists && [0, TYPE_A, 0, CLASS_IN].every((byte, i) => query[at + i] === byte);
  const address = wantsAddress ? names.addressOf(name) : undefined;
  const code = !exists ? NO_SUCH_NAME : wantsAddress && !address ? SERVER_FAILURE : NO_ERROR;
  const header = [query[0]!, query[1]!, 0x80 | (query[2]! & 1), 0x80 | code, 0, 1, 0, address ? 1 : 0, 0, 0, 0, 0];
  // A pointer to the question's name, the type and class, a lifetime of 60 s, and four bytes of address.
  const record = address
    ? [0xc0, HEADER, 0, TYPE_A, 0, CLASS_IN, 0, 0, 0, 60, 0, 4, ...address.split(".").map(Number)]
    : [];
  return concat([Uint8Array.from(header), query.subarray(HEADER, at + 4), Uint8Array.from(record)]);
}

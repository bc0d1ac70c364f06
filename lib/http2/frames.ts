// HTTP/2's frames (RFC 9113, sections 4 and 6).

import type { PackedField } from "./hpack.ts";

export const PREFACE = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
export const FRAME_HEADER = 9;
/** The protocol's default, which Cordon never offers to change. */
export const MAX_PAYLOAD = 16_384;
export const INITIAL_WINDOW = 65_535;
export const MAX_WINDOW = 2 ** 31 - 1;

export const TYPE = {
  data: 0,
  headers: 1,
  priority: 2,
  reset: 3,
  settings: 4,
  pushPromise: 5,
  ping: 6,
  goAway: 7,
  windowUpdate: 8,
  continuation: 9,
} as const;

export const FLAG = { endStream: 0x1, ack: 0x1, endHeaders: 0x4, padded: 0x8, priority: 0x20 } as const;

export const SETTING = { enablePush: 2, maxStreams: 3, initialWindow: 4, maxHeaderList: 6 } as const;

/** A HEADERS frame, together with its CONTINUATIONs. */
export interface HeadersFrame {
  readonly type: "headers";
  readonly stream: number;
  readonly fields: readonly PackedField[];
  readonly end: boolean;
  /** The bytes that it took on the wire. */
  readonly size: number;
}

export interface DataFrame {
  readonly type: "data";
  readonly stream: number;
  readonly content: Uint8Array;
  readonly end: boolean;
  /** The bytes of padding that were taken off, which the sender has counted against its windows. */
  readonly padding: number;
}

/** A frame less its padding and priority, which are not relayed. Its bytes may be a view of a read buffer. */
export type Frame =
  | HeadersFrame
  | DataFrame
  | { readonly type: "reset"; readonly stream: number; readonly code: number }
  | { readonly type: "window"; readonly stream: number; readonly increment: number }
  | { readonly type: "settings"; readonly ack: boolean; readonly values: ReadonlyMap<number, number> }
  | { readonly type: "ping"; readonly ack: boolean; readonly data: Uint8Array }
  | { readonly type: "goaway"; readonly lastStream: number; readonly code: number; readonly text: string }
  /** PRIORITY, an extension such as ORIGIN or ALTSVC, or a part of a header block. */
  | { readonly type: "ignored" };

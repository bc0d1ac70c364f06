/** The codes of RST_STREAM and GOAWAY that Cordon itself sends (RFC 9113, section 7). */
export const CODE = {
  noError: 0x0,
  protocolError: 0x1,
  internalError: 0x2,
  flowControlError: 0x3,
  frameSizeError: 0x6,
  refusedStream: 0x7,
  cancel: 0x8,
  compressionError: 0x9,
  enhanceYourCalm: 0xb,
} as const;

/** A fault that ends a whole connection. Its text never quotes the input, which may hold a secret. */
export class ConnectionError extends Error {
  readonly code: number;

  constructor(code: number, message: string) {
    super(message);
    this.code = code;
  }
}

/** A breach of the protocol that has no code of its own. */
export function protocolError(message: string): ConnectionError {
  return new ConnectionError(CODE.protocolError, message);
}

export function windowTooLarge(): ConnectionError {
  return new ConnectionError(CODE.flowControlError, "a window is over 2 GiB");
}

/** A message that breaks the wire format. Its text never quotes the message, which may hold a secret. */
export class WireFormatError extends Error {
  /** What a client that sent it should be told. */
  readonly status: number;

  constructor(message: string, status: number = 400) {
    super(message);
    this.status = status;
  }
}

/** A failure that the user can mend. It is shown as its message and its fix, with no stack trace. */
export class CordonError extends Error {
  override name = "CordonError";
  /** What to do about it. */
  readonly fix: string | undefined;

  /** Makes an error from a cause and, where one is known, its fix. */
  constructor(message: string, fix?: string) {
    super(message);
    this.fix = fix;
  }
}

/** A command line that makes no sense. The exit code is 2. */
export class UsageError extends CordonError {}

/** The message of anything thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The message of anything thrown, followed by its fix if it has one. */
export function explain(error: unknown): string {
  return error instanceof CordonError && error.fix ? `${error.message}. ${error.fix}` : messageOf(error);
}

/** For a `catch` whose failure changes nothing, such as closing what is already closed. */
export function ignore(): void {}

import { INITIAL_WINDOW } from "../../http2/frames.ts";

/**
 * The client's flow-control windows, as far as Cordon's own replies need them. Such a reply uses up some of the
 * connection's window without the upstream's knowledge, so as much of the client's next credit is kept from it.
 */
export class ClientWindow {
  /** What each new stream starts with. */
  initial = INITIAL_WINDOW;
  #left = INITIAL_WINDOW;
  #borrowed = 0;
  #credited: PromiseWithResolvers<void> | undefined;

  /** Takes room for the body of an own reply, and tells whether there was any. */
  borrow(size: number): boolean {
    if (size > Math.min(this.#left, this.initial)) return false;
    this.#left -= size;
    this.#borrowed += size;
    return true;
  }

  /** Hears of a WINDOW_UPDATE for the connection, and gives the part of it that is the upstream's. */
  credit(increment: number): number {
    const repaid = Math.min(increment, this.#borrowed);
    this.#left += increment;
    this.#borrowed -= repaid;
    this.release();
    return increment - repaid;
  }

  use(size: number): void {
    this.#left -= size;
  }

  /** A promise for the next credit if the upstream's data needs room that was borrowed; otherwise nothing. */
  shortOf(size: number): Promise<void> | undefined {
    if (this.#borrowed === 0 || size <= this.#left) return undefined;
    return (this.#credited ??= Promise.withResolvers()).promise;
  }

  /** Ends any wait for credit. */
  release(): void {
    this.#credited?.resolve();
    this.#credited = undefined;
  }
}

/** A clock that moves only when it is told to, and runs the timers that it passes. */
export class SimulatedClock {
  time = 0;
  /** How far the date is from the elapsed time. */
  dateOffset = 1_800_000_000_000;
  #timers = new Set();

  now = () => this.time;
  date = () => this.time + this.dateOffset;

  after = (ms, task) => {
    const timer = { at: this.time + ms, task };
    this.#timers.add(timer);
    return () => this.#timers.delete(timer);
  };

  sleep = (ms) => new Promise((resolve) => this.after(ms, resolve));

  async advance(ms) {
    const end = this.time + ms;
    while (true) {
      // Lets promise chains run out, at far less cost than a real timer.
      for (let i = 0; i < 20; i++) await null;
      const [next] = [...this.#timers].sort((a, b) => a.at - b.at);
      if (!(next?.at <= end)) break;
      this.#timers.delete(next);
      this.time = Math.max(this.time, next.at);
      next.task();
    }
    this.time = end;
  }
}

// The parts of Deno below its public API that Cordon uses. Another version may lack any of them.

interface Core {
  read?(rid: number, into: Uint8Array): Promise<number>;
  write?(rid: number, bytes: Uint8Array): Promise<number>;
  /** Marks the promise of a call that could not be done at once. */
  promiseIdSymbol?: symbol;
  internalRidSymbol?: symbol;
  internalFdSymbol?: symbol;
  createSystemTimer?(task: () => void, ms: number, keepsAlive: boolean): object;
  cancelTimer?(timer: object): void;
}

export const internals: { readonly core?: Core; readonly getPeerCertificate?: symbol } =
  Reflect.get(Deno, Reflect.get(Deno, "internal") ?? "") ?? {};

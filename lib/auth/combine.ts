import type { Injection, Injector } from "./auth_type.ts";

/** One injector that does what all of a route's do. The first is the main one, and may sign the work of the others. */
export function combine(injectors: readonly Injector[]): Injector {
  if (injectors.length === 1) return injectors[0]!;
  // Keyed by each part in turn, so that the whole is kept no longer than any secret in it.
  const root: Memo = {};
  const partsOf = new WeakMap<Injection, readonly Injection[]>();
  const join = (parts: readonly Injection[]): Injection => {
    let memo = root;
    for (const part of parts) {
      const next = memo.next ??= new WeakMap();
      memo = next.get(part) ?? next.set(part, {}).get(part)!;
    }
    if (!memo.whole) partsOf.set(memo.whole = merge(parts), parts);
    return memo.whole;
  };
  return {
    get() {
      const parts = injectors.map(getOrReject);
      return parts.some((part) => part instanceof Promise) ? Promise.all(parts).then(join) : join(parts as Injection[]);
    },
    async rejected(whole) {
      const changes = await Promise.all(partsOf.get(whole)!.map((part, index) => injectors[index]!.rejected(part)));
      return changes.includes(true);
    },
    close: () => injectors.forEach((injector) => injector.close?.()),
  };
}

interface Memo {
  next?: WeakMap<Injection, Memo>;
  whole?: Injection;
}

/** A throw would leave the promises of earlier injectors with nobody to hear of their failure. */
function getOrReject(injector: Injector): Injection | Promise<Injection> {
  try {
    return injector.get();
  } catch (error) {
    return Promise.reject(error);
  }
}

function merge(parts: readonly Injection[]): Injection {
  return {
    fields: parts.flatMap(({ fields }) => fields ?? []),
    retarget: (target) => parts.reduce((target, { retarget }) => retarget?.(target) ?? target, target),
    bodyLimit: (request) => Math.max(...parts.map(({ bodyLimit }) => bodyLimit?.(request) ?? 0)),
    rewrite: (request) => ({
      ...parts.reduceRight((request, { rewrite }) => rewrite?.(request) ?? request, request),
      // One part can vouch only that its own secret is not echoed.
      repliesAsStored: false,
    }),
    masked: parts.flatMap(({ masked }) => masked),
  };
}

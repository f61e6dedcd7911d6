/** Keeps each verdict that told a watch to fetch, until the request that follows is logged with it. */

import type { Operation } from '../../contracts/plan.js';
import type { WatchRead } from '../../graph/hooks.js';
import { outdated } from '../../records/read/miss.js';
import { tags } from '../../records/tags.js';
import { Lru } from '../../support/lru.js';
import type { LoggedOperation, WatchReason } from '../../wire/index.js';

const MAX_VERDICTS = 200;

type Grounds = Partial<Pick<LoggedOperation, 'miss' | 'mutation' | 'policy' | 'isBehind' | 'fetchReason'>>;

export class Verdicts {
  readonly #latest = new Lru<string, Grounds>(MAX_VERDICTS);

  /** Gives an entry for the log if a watch has opened with this read's data. */
  hear(user: string | undefined, read: WatchRead, duration: number): LoggedOperation | undefined {
    const { operation, call, reply, found, caller } = read;
    const { fetchPolicy: policy, maxStale } = caller.hints;
    const { freshness, staleAt, whole, ledger } = found;
    const { fetch, shows } = reply.verdict ?? {};
    const opens = call.state?.askedAt === undefined;
    if (call.fragment) return undefined;
    if (fetch) {
      const isLacking = fetch.reason === 'due' || fetch.reason === 'outdated';
      const miss = reply.miss ?? (reply.stale ? outdated(freshness, staleAt, maxStale) : undefined);
      this.#latest.set(`${user} ${operation.id} ${fetch.reason}`, {
        policy,
        ...(isLacking && miss && { miss, fetchReason: 'miss' }),
        mutation:
          fetch.reason === 'mutation' ? ledger?.causes.get(ledger.marks.get(tags.mutated) ?? '') : undefined,
        isBehind: opens ? shows === 'now' : !isLacking,
      });
    }
    if (!opens || shows !== 'now') return undefined;
    return {
      type: 'read',
      operationName: operation.document.name,
      kind: operation.document.kind,
      policy,
      tier: whole ? 'http' : 'normalized',
      status: undefined,
      stale: reply.stale,
      age: freshness.age,
      duration,
      miss: undefined,
      fetchReason: fetch && 'policy',
      watchReason: fetch?.reason,
    };
  }

  explain(user: string | undefined, { id }: Operation, watchReason: WatchReason): Partial<LoggedOperation> {
    // The app's own fetches have no verdict.
    const isBehind = watchReason === 'refresh' || watchReason === 'poll';
    return { isBehind, ...this.#latest.get(`${user} ${id} ${watchReason}`), watchReason };
  }
}

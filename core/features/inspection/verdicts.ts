/** Keeps the grounds of each verdict that told a watch to fetch, for the request that follows. */

import type { Caller } from '../../contracts/call.js';
import type { Operation } from '../../contracts/plan.js';
import type { WatchRead } from '../../graph/hooks.js';
import { outdated } from '../../records/read/miss.js';
import { tags } from '../../records/tags.js';
import { Lru } from '../../support/lru.js';
import type { LoggedOperation } from '../../wire/index.js';
import { causeAt } from './causes.js';

const MAX_VERDICTS = 400;

export type Grounds = Partial<
  Pick<
    LoggedOperation,
    'watchReason' | 'policy' | 'miss' | 'trigger' | 'isBehind' | 'wasCached' | 'lacksMaxAge'
  >
>;

function groundsOf({ caller: { hints }, call: { state }, reply, found }: WatchRead): Grounds {
  const { freshness, staleAt, ledger } = found;
  const { fetch, shows, revalidates } = reply.verdict ?? {};
  const reason = fetch?.reason;
  const miss = reply.miss ?? (reply.stale ? outdated(freshness, staleAt, hints.maxStale) : undefined);
  const isForced = reason === 'shown' ? state?.refetchOnFocus : state?.triggers.includes('refresh');
  const isTriggered = reason === 'opened' || reason === 'shown' || reason === 'reconnected';
  return {
    watchReason: reason,
    policy: hints.fetchPolicy,
    ...(miss && { miss }),
    trigger: reason === 'mutation' && ledger ? causeAt(ledger.marks.get(tags.mutated), ledger) : undefined,
    isBehind: state?.askedAt === undefined ? shows === 'now' : reason !== 'due' && reason !== 'outdated',
    wasCached: !reply.miss && !reply.isCut,
    lacksMaxAge: revalidates && isTriggered && !isForced && !miss,
  };
}

export class Verdicts {
  readonly #latest = new Lru<string, Grounds>(MAX_VERDICTS);

  /** Gives an entry for the log if a watch has opened with this read's data. */
  hear(user: string | undefined, read: WatchRead, duration: number): LoggedOperation | undefined {
    const { operation, call, reply, found, caller } = read;
    const { fetchPolicy: policy } = caller.hints;
    const { verdict } = reply;
    if (call.fragment) return undefined;
    // Where the cache is not in use there is no verdict, and the page finds a reason itself.
    if (!verdict || verdict.fetch) {
      const grounds = groundsOf(read);
      for (const query of [operation.id, operation.document.text])
        this.#latest.set(`${user} ${verdict?.fetch?.fetchPolicy ?? policy} ${query}`, grounds);
    }
    if (call.state?.askedAt !== undefined || verdict?.shows !== 'now') return undefined;
    return {
      type: 'read',
      operationName: operation.document.name,
      kind: operation.document.kind,
      policy,
      tier: found.whole ? 'http' : 'normalized',
      stale: reply.stale,
      age: found.freshness.age,
      duration,
      watchReason: verdict.fetch?.reason,
    };
  }

  explain(user: string | undefined, { hints }: Caller, { id, document }: Operation): Grounds {
    const { watch: watchReason, fetchPolicy, inRefresh } = hints;
    const find = (query: string) => this.#latest.get(`${user} ${fetchPolicy} ${query}`);
    // The later pages of a refresh have variables of their own.
    const grounds = find(id) ?? (inRefresh ? find(document.text) : undefined);
    if (grounds && (grounds.watchReason ?? watchReason) === watchReason) return { ...grounds, watchReason };
    // The app's own fetches have no verdict.
    return { watchReason, isBehind: watchReason === 'refresh' || watchReason === 'poll' };
  }
}

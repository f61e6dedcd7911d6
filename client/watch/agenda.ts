/** What has happened to a watch that no verdict has dealt with yet. Each read brings it to the cache. */

import type { Trigger, Verdict, WatchReason, WatchState } from '../../core/wire/index.js';
import { MAX_DEPTH, RECENT_MS } from '../../core/wire/index.js';
import type { Session } from '../transport/session.js';
import type { ReaderOptions } from './snapshot.js';

export class Agenda {
  /** The last verdict. */
  verdict: Verdict | undefined;
  readonly #session: Session;
  readonly #options: ReaderOptions;
  readonly #triggers = new Set<Trigger>();
  #depth = MAX_DEPTH;
  /** Undefined until the watch has opened. */
  #askedAt: string | undefined;
  /** By the device's clock. */
  #askedTime = 0;

  constructor(session: Session, options: ReaderOptions) {
    this.#session = session;
    this.#options = options;
  }

  add(depth: number, triggers: readonly Trigger[] = []): void {
    this.#depth = Math.min(this.#depth, depth);
    for (const trigger of triggers) this.#triggers.add(trigger);
  }

  /** Empties it. What a verdict leaves undone is added again. */
  take(): WatchState {
    const { refetchPolicy, refetchOnFocus } = this.#options;
    const state = {
      triggers: [...this.#triggers],
      depth: this.#depth,
      askedAt: this.#askedAt,
      onlineSince: this.#session.onlineSince(),
      isHidden: globalThis.document?.hidden === true,
      lack: this.verdict?.lack,
      refetchPolicy,
      refetchOnFocus,
    };
    this.#triggers.clear();
    this.#depth = MAX_DEPTH;
    return state;
  }

  /** The origin is being asked, or the watch has opened without need of that. */
  noteAsked(): void {
    this.#askedAt = this.verdict?.at ?? this.#askedAt ?? '';
    this.#askedTime = Date.now();
  }

  /** Where no cache gives a verdict, only the origin can tell what has changed. */
  verdictWithoutCache(
    { triggers, askedAt, isHidden, refetchOnFocus }: WatchState,
    isQuery: boolean,
  ): Verdict {
    const { fetchPolicy, refetchPolicy = fetchPolicy, fragment, maxAge = 0 } = this.#options;
    const verdict = { shows: 'never', revalidates: true } as const;
    if (askedAt === undefined && !fragment) return { ...verdict, fetch: { reason: 'due' } };
    if (!isQuery || refetchPolicy === 'cache-only') return verdict;
    if (isHidden) return { ...verdict, pending: triggers };
    const isOld = Date.now() - this.#askedTime >= Math.max(RECENT_MS, maxAge * 1000);
    const reasons: Record<Trigger, WatchReason | false> = {
      mutation: 'mutation',
      refresh: 'reconnected',
      reconnected: !fetchPolicy && 'reconnected',
      shown: (refetchOnFocus ?? (!fetchPolicy && isOld)) && 'shown',
      opened: false,
      lag: false,
    };
    const reason = triggers.map((trigger) => reasons[trigger]).find(Boolean);
    return reason ? { ...verdict, fetch: { reason } } : verdict;
  }
}

/** The one place that decides what a watch shows and when it asks the origin. */

import type { RequestHints } from '../../contracts/call.js';
import type { Freshness, Order } from '../../contracts/time.js';
import { mayFallBack, termsOf, verdictOn } from '../../pipeline/fetch-policy.js';
import { isExpired, isStale } from '../../records/read/freshness.js';
import { later, OPTIMISTIC_ORDER } from '../../records/stamp.js';
import type { Trigger, Verdict, WatchFetch, WatchReason, WatchState } from '../../wire/index.js';
import { MAX_DEPTH } from '../../wire/index.js';
import { recentFor } from './moment.js';
import type { Answered } from './revalidation.js';

/** What a watch's read found, and what the worker knows besides. */
export interface Situation {
  readonly watch: WatchState;
  readonly hints: RequestHints;
  readonly isMiss: boolean;
  readonly freshness: Freshness;
  /** Set if data is missing or stale. It changes with what there is. */
  readonly lack: string | undefined;
  /** It shows several pages, or a list that a policy joins. */
  readonly isJoined: boolean;
  /** Its next answer would be joined with pages that are stored. */
  readonly mayBeJoined: boolean;
  /** A fragment, or a mutation that has been sent. */
  readonly isNeverFetched: boolean;
  /** The order of the latest mutation that calls for revalidation, and of this read. */
  readonly mutatedAt: Order;
  readonly at: Order;
  /** What came then was no mutation, but made everything stale, as an eviction of the root does. */
  readonly isAllStale: boolean;
  readonly answered: Answered | undefined;
  readonly now: number;
  /** Milliseconds until a burst of mutations lets it fetch. */
  burstWait(reason: WatchReason): number;
}

type Plan = Pick<Verdict, 'fetch' | 'wait' | 'pending'>;

export function verdictFor(situation: Situation): Verdict {
  const { watch, hints, isMiss, freshness, isNeverFetched, at, lack } = situation;
  // A max age that the app gave stands in for the origin. An answer whose every field failed has none.
  const isEmpty = freshness.oldest === OPTIMISTIC_ORDER && !freshness.optimistic;
  const revalidates = !hints.fetchPolicy && (isMiss || isEmpty || verdictOn(freshness, hints) !== 'serve');
  const shows = showsFirst(situation, revalidates);
  let plan: Plan;
  if (isNeverFetched) plan = {};
  else if (revalidates) plan = planRevalidation(situation, shows === 'now');
  else plan = watch.askedAt === undefined ? planOpening(situation, shows === 'now') : planByPolicy(situation);
  const isFirst =
    watch.askedAt === undefined && shows !== 'now' && !situation.isJoined && !situation.mayBeJoined;
  return { ...plan, fetch: plan.fetch && { ...plan.fetch, isFirst }, shows, revalidates, at, lack };
}

function showsFirst(
  { hints, isMiss, freshness, isNeverFetched }: Situation,
  revalidates: boolean,
): Verdict['shows'] {
  const { readsFirst, fetches, fallback } = termsOf(hints);
  if (isMiss) return 'never';
  if (isNeverFetched) return 'now';
  if (revalidates) return mayFallBack(freshness, hints) ? 'now' : 'late';
  const isOutdated = fetches === 'always' ? isExpired(freshness, hints.maxStale) : isStale(freshness);
  if (readsFirst && (!isOutdated || !hints.fetchPolicy)) return 'now';
  return fallback === 'none' ? 'never' : 'late';
}

/** With no fetch policy, the origin has the last word. */
function planRevalidation(situation: Situation, isShown: boolean): Plan {
  const { watch, freshness, answered, mutatedAt, at, isJoined, now } = situation;
  const { triggers, askedAt, isHidden, refetchPolicy } = watch;
  const has = (trigger: Trigger) => triggers.includes(trigger);
  const fetch = (reason: WatchReason, after: Order): Plan => ({ fetch: { reason, after } });
  if (askedAt === undefined && !isShown) return fetch('outdated', at);
  if (isHidden) return { pending: triggers };

  const answeredAt = later(askedAt ?? '', answered?.order);
  // Another tab may have asked for fewer pages.
  const isMutated = mutatedAt > (isJoined && askedAt !== undefined ? askedAt : answeredAt);
  const isContradicted = freshness.contradictedAt !== '' && freshness.contradictedAt >= answeredAt;
  const isAnsweredOnline = answered !== undefined && answered.at.deviceTime >= watch.onlineSince;
  const isRecent =
    isAnsweredOnline &&
    recentFor(answered.at, now) > 0 &&
    answered.order > later(mutatedAt, freshness.contradictedAt) &&
    !situation.lack;

  if (has('refresh') || (has('reconnected') && (isJoined || !isAnsweredOnline)))
    return fetch('reconnected', at);
  if (has('opened') && !isRecent) return fetch('opened', at);
  if (has('shown') && watch.refetchOnFocus !== false && !isRecent) return fetch('shown', at);
  if (refetchPolicy) return planByPolicy(situation);

  if (isMutated) {
    const editedSince = isContradicted || has('lag') ? undefined : askedAt;
    return paced(situation, {
      reason: situation.isAllStale ? 'outdated' : 'mutation',
      after: mutatedAt,
      editedSince,
    });
  }
  if (isContradicted) return fetch('changed', freshness.contradictedAt);
  if (isLackingAnew(situation) || (has('shown') && situation.lack))
    return paced(situation, { reason: 'outdated', after: at });

  const lagLeft = answered?.behind ? recentFor(answered.behind, now) : 0;
  if (lagLeft > 0) return { wait: lagLeft, pending: ['lag'] };
  // Without the answer, the worker has been stopped since.
  return has('lag') && (!answered || answered.behind) ? fetch('lag', answered?.order ?? at) : {};
}

function planOpening(situation: Situation, isShown: boolean): Plan {
  if (termsOf(situation.hints).fetches === 'always') return { fetch: { reason: 'opened' } };
  return isShown ? {} : { fetch: { reason: reasonForLack(situation) } };
}

/** Under a fetch policy, a watch fetches again only as its options say. */
function planByPolicy(situation: Situation): Plan {
  const { watch, hints, freshness } = situation;
  const { triggers, refetchPolicy = hints.fetchPolicy === 'cache-only' ? 'cache-only' : 'cache-first' } =
    watch;
  if (triggers.includes('shown') && watch.refetchOnFocus)
    return { fetch: { reason: 'shown', fetchPolicy: originPolicy(hints) } };
  if (refetchPolicy === 'cache-only') return {};
  if (triggers.includes('refresh'))
    return { fetch: { reason: 'reconnected', fetchPolicy: originPolicy(hints) } };

  const fetchPolicy = hints.fetchPolicy === 'no-cache' ? undefined : refetchPolicy;
  const isEager = refetchPolicy !== 'cache-first';
  if (isLackingAnew(situation))
    return paced(situation, { reason: isEager ? 'outdated' : reasonForLack(situation), fetchPolicy });
  const isDue = isEager && watch.depth < depthLimit(situation) && !freshness.optimistic;
  return isDue ? { fetch: { reason: 'changed', fetchPolicy, ifChanged: true } } : {};
}

const originPolicy = ({ fetchPolicy }: RequestHints) =>
  fetchPolicy === 'cache-only' ? 'network-first' : undefined;

/** As a request, the first page may be fresh while the list is not. */
function reasonForLack({ isJoined, isMiss, freshness, hints }: Situation): WatchReason {
  const isDue = isMiss || !verdictOn(freshness, { fetchPolicy: 'cache-first', maxStale: hints.maxStale });
  return isJoined && isDue ? 'outdated' : 'due';
}

/** What was lacking before is not fetched again because some watch fetched, unless that changed what there is of it. */
const depthLimit = ({ watch, lack }: Situation) =>
  lack !== undefined && lack === watch.lack ? 1 : MAX_DEPTH;

const isLackingAnew = (situation: Situation) =>
  situation.lack !== undefined && situation.watch.depth < depthLimit(situation);

function paced({ burstWait, watch }: Situation, fetch: WatchFetch): Plan {
  const wait = burstWait(fetch.reason);
  return wait > 0 ? { wait, pending: watch.triggers } : { fetch };
}

/** Puts the cache's decisions into words. It adds no reasoning of its own: every reason is data from the cache. */

import type {
  Failure,
  FetchReason,
  LoggedOperation,
  Miss,
  MissCause,
  WatchReason,
} from '../core/wire/index.js';
import { ageOf, isFromTheFuture } from './format.js';

export interface Reason {
  readonly title: string;
  readonly text: string;
  /** Left out where no setting would have helped. */
  readonly advice?: string | undefined;
}

const placeOf = ({ object, field }: Miss) => (field === '*' ? 'The answer' : `${object}.${field}`);

function expired(miss: Miss, limit = 'its max age', advice = miss.fix): Reason {
  const { age, maxAge = 0, message } = miss;
  if (age === undefined) return { title: 'Expired', text: message, advice };
  if (isFromTheFuture(age))
    return { title: 'Expired', text: `${placeOf(miss)} was stored before the clock was set back.` };
  return {
    title: 'Expired',
    text: `${placeOf(miss)} is ${ageOf(age)} old, and ${limit} is ${ageOf(maxAge)}.`,
    advice,
  };
}

const asGiven =
  (title: string) =>
  ({ message, fix }: Miss): Reason => ({ title, text: message, advice: fix });

const MISSES: Record<Miss['reason'] | MissCause, (miss: Miss) => Reason> = {
  absent: asGiven('Not cached'),
  'not-fetched': (miss) => ({
    title: 'Not cached',
    text: `${placeOf(miss)} is not in the cache with these arguments.`,
  }),
  'not-selected': asGiven('Field not cached'),
  'no-key': asGiven('No key'),
  'no-record': asGiven('Record gone'),
  'no-redirect': (miss) => ({
    title: 'No redirect',
    text: `${placeOf(miss)} is not in the cache with these arguments, but ${miss.target} is, with all that the query selects.`,
    advice: `If the field gives that entity, add a redirect for ${placeOf(miss)}.`,
  }),
  'no-response': () => ({
    title: 'Not cached',
    text: 'This call takes only a whole response, and none is stored for these variables.',
  }),
  'response-outdated': () => ({
    title: 'Response outdated',
    text: 'The answer was stored as a whole response, and one of its records has changed or gone since.',
  }),
  evicted: (miss) => ({
    title: 'Evicted',
    text: `${miss.reason === 'stale' ? `An eviction made ${placeOf(miss)} stale` : `${placeOf(miss)} was evicted`}.`,
  }),
  expired: (miss) => expired(miss),
  'max-age': (miss) => expired(miss),
  'stored-max-age': (miss) =>
    expired(
      miss,
      'the max age that it was stored with',
      "Raise the origin's max-age or the call's expireAfter, or allow maxStale.",
    ),
  'call-max-age': (miss) => expired(miss, 'the maxAge of this call or operation', 'Raise that maxAge.'),
  stale: (miss) => ({ title: 'Stale', text: `${placeOf(miss)} was marked as possibly changed.` }),
  mutation: (miss) => ({
    title: 'Mutation',
    text: `${placeOf(miss)} may have been changed by ${miss.mutation}.`,
    advice: `To spare this fetch, declare the updates of ${miss.mutation}, or updates: [] if it changes nothing that you show.`,
  }),
  invalidated: (miss) => ({
    title: 'Invalidated',
    text: `${placeOf(miss)} was invalidated${miss.mutation ? ` by the updates of ${miss.mutation}` : ''}.`,
  }),
  copy: ({ object }) => ({
    title: 'No key',
    text: `Some ${object} has changed, and this one has no key to tell whether it is the same.`,
    advice: 'Select its id, or give it keyFields or embedded.',
  }),
  distrusted: () => ({
    title: 'Changes missed',
    text: 'Since this was stored, the cache was passed through or could not record a change.',
  }),
  'unknown-type': asGiven('Type unknown'),
  'not-stored': (miss) => ({
    title: 'Never stored',
    text: `A policy says store: false for ${placeOf(miss)}.`,
  }),
  unavailable: ({ message }) => ({ title: 'Cache not in use', text: message }),
};

const explainMiss = (miss: Miss): Reason => MISSES[miss.cause ?? miss.reason](miss);

const FETCHES: Record<Exclude<FetchReason, 'miss'>, (entry: LoggedOperation) => Reason> = {
  policy: (entry) => ({
    title: 'Policy',
    text:
      isFromCache(entry) && !entry.failure
        ? `${entry.policy} answers from the cache, and asks the origin behind it.`
        : `${entry.policy} always asks the origin.`,
  }),
  'no-max-age': () => ({
    title: 'No policy',
    text: 'The request names no fetch policy, and not all of its data has a max age.',
    advice: 'Set defaultFetchPolicy or maxAge, or send a fetch policy.',
  }),
  revalidate: () => ({
    title: 'Revalidating',
    text: 'Expired data answered within stale-while-revalidate, and the origin was asked behind it.',
  }),
  'not-understood': () => ({
    title: 'Passed on',
    text: 'The cache could not read one operation from this request.',
  }),
  upload: () => ({ title: 'Passed on', text: 'The request holds files.' }),
  stream: () => ({ title: 'Passed on', text: 'The request asks for a stream of events.' }),
};

const revalidation = (title: string, text: string) => (): Reason => ({
  title,
  text: `${text} With no fetch policy, the origin is asked behind the cached data.`,
  advice: 'A max age would spare this request.',
});

/** Undefined where the miss or the policy says it better. */
const WATCH_FETCHES: Record<WatchReason, (entry: LoggedOperation) => Reason | undefined> = {
  opened: (entry) => (entry.policy ? FETCHES.policy(entry) : revalidation('Opened', 'The watch opened.')()),
  shown: revalidation('Shown', 'Its tab was shown again.'),
  reconnected: revalidation('Reconnected', 'The network or a subscription is back.'),
  mutation: ({ mutation = 'A mutation' }) => ({
    title: 'Mutation',
    text: `${mutation} may have changed more than it returned.`,
    advice: 'To spare this request, declare its updates, or updates: [] if it changes nothing else.',
  }),
  lag: () => ({ title: 'Replica', text: 'The last answer did not show a mutation yet.' }),
  changed: () => ({ title: 'Changed', text: 'Another query changed a value that this one shows.' }),
  outdated: () => undefined,
  due: () => undefined,
  poll: () => ({ title: 'Poll', text: 'Its pollInterval was over.' }),
  'fetch-more': () => ({ title: 'Next page', text: 'The app called fetchMore.' }),
  refetch: () => ({ title: 'Refetch', text: 'The app called refetch.' }),
  refresh: () => ({ title: 'Refresh', text: 'The app called refresh.' }),
};

const FAILURES: Record<Failure, (entry: LoggedOperation) => Reason> = {
  network: ({ error }) => ({
    title: 'Network',
    text: `No answer came from the origin${error ? `: ${error}` : '.'}`,
  }),
  timeout: () => ({ title: 'Timeout', text: 'The origin took longer than networkTimeout.' }),
  'server-error': (entry) => ({
    title: 'Server error',
    text: `The origin answered with HTTP ${isFromCache(entry) ? '5xx' : entry.status}.`,
  }),
  aborted: () => ({ title: 'Aborted', text: 'The page gave up on the request.' }),
  'over-limit': () => ({ title: 'Refused', text: "The request is over one of the cache's limits." }),
  'unknown-hash': () => ({
    title: 'Unknown hash',
    text: 'The client was asked for the text of this persisted query.',
  }),
};

export const isFromCache = ({ tier }: LoggedOperation) => tier === 'normalized' || tier === 'http';

/** Why the cache did not answer alone. */
export function whyFetched(entry: LoggedOperation): Reason | undefined {
  const { miss, fetchReason, watchReason } = entry;
  const ofWatch = watchReason && WATCH_FETCHES[watchReason](entry);
  if (ofWatch) return ofWatch;
  if (miss) return explainMiss(miss);
  return fetchReason && fetchReason !== 'miss' ? FETCHES[fetchReason]?.(entry) : undefined;
}

export function whyFailed(entry: LoggedOperation): Reason | undefined {
  const { failure, status = 0, tier } = entry;
  if (failure) return FAILURES[failure]?.(entry);
  if (tier === 'none') return status ? undefined : FAILURES.network(entry);
  return status >= 400 ? { title: 'Refused', text: `The origin answered with HTTP ${status}.` } : undefined;
}

/** Where the answer came from, and what else is to be said of it. */
export function labelsOf(entry: LoggedOperation): string[] {
  const { type, kind, tier, stale, failure, fetchReason, cacheStatus = '' } = entry;
  // The last member is this cache's own, and those before it are from caches nearer the origin.
  const members = cacheStatus.split(',');
  const own = members.pop() ?? '';
  const isCached = isFromCache(entry);
  const isEdgeHit = !isCached && members.some((member) => /;\s*hit\b/.test(member));
  return [
    isEdgeHit ? 'edge' : tier === 'none' ? 'no answer' : tier,
    type === 'read' && !fetchReason && 'no request',
    isCached && failure && 'fallback',
    isCached && !failure && fetchReason && 'refreshed',
    stale && 'stale',
    own.includes('; optimistic') && 'optimistic',
    own.includes('; collapsed') && 'shared',
    kind === 'query' && tier === 'network' && own !== '' && !own.includes('; stored') && 'not stored',
  ].filter((label) => typeof label === 'string');
}

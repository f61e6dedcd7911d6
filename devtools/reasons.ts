/** Puts the cache's decisions into words. It adds no reasoning of its own: every reason is data from the cache. */

import type {
  Failure,
  FetchReason,
  Flaw,
  LoggedOperation,
  Miss,
  MissCause,
  Purpose,
  WatchReason,
} from '../core/wire/index.js';
import { ageOf, isFromTheFuture } from './format.js';

export interface Reason {
  readonly title: string;
  readonly text: string;
  /** Left out where no setting would have helped. It makes sense alone, and is the same for the same cure. */
  readonly advice?: string | undefined;
}

const placeOf = ({ object, field }: Miss) => (field === '*' ? 'The answer' : `${object}.${field}`);

const says = (title: string, text: string) => (): Reason => ({ title, text });

const own = <Key extends string, Value>(table: Record<Key, Value>, key: Key) =>
  Object.hasOwn(table, key) ? table[key] : undefined;

/** As `placeOf`, without a record's id. */
const fieldOf = ({ object, field }: Miss) =>
  field === '*' ? 'whole responses' : `${object.split(':')[0]}.${field}`;

const maxAgeAdvice = ({ operationName = 'the unnamed queries' }: LoggedOperation) =>
  `Give ${operationName} a max age.`;

function mutated({ cause, mutation }: Pick<Miss, 'cause' | 'mutation'>, place: string): Reason {
  const name = mutation ?? 'a mutation';
  const text = `${place} may have been changed by ${name}`;
  if (cause === 'unanswered')
    return { title: 'Answer lost', text: `${text}, whose answer was lost or could not be read.` };
  if (cause === 'unwritten')
    return { title: 'Mutation', text: `${text}, whose answer could not be written here.` };
  if (cause === 'event')
    return { title: 'Subscription', text: `${place} may have been changed by an event of ${name}.` };
  const advice = `Declare the updates of ${name}, or updates: [] if it changes nothing else.`;
  return { title: 'Mutation', text: `${text}.`, advice: cause === 'mutation' ? advice : undefined };
}

const staleByWrite = (miss: Miss) => mutated(miss, placeOf(miss));

function expired(
  miss: Miss,
  limit = 'its max age',
  advice = `Raise the max age of ${fieldOf(miss)}, or allow maxStale.`,
): Reason {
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
  'not-selected': (miss) => ({
    title: 'Field not cached',
    text: miss.message,
    advice: `Select ${fieldOf(miss)} in the query that first loads the object.`,
  }),
  'partly-written': ({ message }) => ({ title: 'Partly cached', text: message }),
  'no-key': asGiven('No key'),
  'no-record': asGiven('Record gone'),
  'no-redirect': (miss) => ({
    title: 'No redirect',
    text: `${placeOf(miss)} is not in the cache with these arguments, but ${miss.target} is, with all that the query selects.`,
    advice: `If ${placeOf(miss)} gives the entity with that id, add a redirect for it.`,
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
    text: `${miss.reason === 'stale' ? `An eviction made ${placeOf(miss)} stale` : `${miss.target ?? placeOf(miss)} was evicted`}.`,
  }),
  expired: (miss) => expired(miss),
  'max-age': (miss) => expired(miss),
  'stored-max-age': (miss) =>
    expired(
      miss,
      'the max age that it was stored with',
      "Raise the server's max-age or the call's expireAfter, or allow maxStale.",
    ),
  'call-max-age': (miss) =>
    expired(miss, 'the maxAge of this call or operation', 'Raise the maxAge of the call or operation.'),
  stale: (miss) => ({ title: 'Stale', text: `${placeOf(miss)} was marked as possibly changed.` }),
  mutation: staleByWrite,
  unanswered: staleByWrite,
  unwritten: staleByWrite,
  event: staleByWrite,
  invalidated: (miss) => ({
    title: 'Invalidated',
    text: `${placeOf(miss)} was invalidated${miss.mutation ? ` by the updates of ${miss.mutation}` : ''}.`,
  }),
  copy: ({ object }) => ({
    title: 'No key',
    text: `Some ${object} has changed, and this one has no key to tell whether it is the same.`,
    advice: `Select the id of ${object}, or give it keyFields or embedded.`,
  }),
  distrusted: () => ({
    title: 'Changes missed',
    text: 'Since this was stored, there was a login, a time of pass-through, or a change that the cache could not record.',
  }),
  'unknown-type': asGiven('Type unknown'),
  'not-stored': (miss) => ({
    title: 'Never stored',
    text: `A policy says store: false for ${placeOf(miss)}, or it is named like a secret.`,
  }),
  unavailable: ({ message }) => ({ title: 'Cache not in use', text: message }),
};

const explainMiss = (miss: Miss): Reason => MISSES[miss.cause ?? miss.reason](miss);

const FETCHES: Record<Exclude<FetchReason, 'miss'>, (entry: LoggedOperation) => Reason | undefined> = {
  policy: ({ policy, refresh, isBehind }) =>
    policy && {
      title: 'Policy',
      text:
        refresh || isBehind
          ? `${policy} answers from the cache, and asks the server behind it.`
          : `${policy} always asks the server.`,
    },
  'no-max-age': (entry) => ({
    title: 'No policy',
    text: 'The request names no fetch policy, and not all of its data has a max age.',
    advice: maxAgeAdvice(entry),
  }),
  revalidate: says('Revalidating', 'Expired data answered within stale-while-revalidate.'),
  'not-understood': says('Passed on', 'The cache could not read one operation from this request.'),
  upload: says('Passed on', 'The request holds files.'),
  stream: says('Passed on', 'The request asks for a stream of events.'),
};

/** If its data was also missing or outdated, that is what to cure. */
const triggered =
  (title: string, event: string) =>
  (entry: LoggedOperation): Reason => {
    const lack = entry.miss && explainMiss(entry.miss);
    const advice = entry.lacksMaxAge ? maxAgeAdvice(entry) : lack?.advice;
    return { title, text: lack ? `${event} ${lack.text}` : event, advice };
  };

const asked =
  (title: string, event: string) =>
  ({ policy }: LoggedOperation): Reason => ({
    title,
    text: policy === 'cache-only' ? `${event} That asks the server even under cache-only.` : event,
  });

/** Undefined where the miss or the policy says it better. */
const WATCH_FETCHES: Record<WatchReason, (entry: LoggedOperation) => Reason | undefined> = {
  opened: (entry) => (entry.policy ? FETCHES.policy(entry) : triggered('Opened', 'The watch opened.')(entry)),
  shown: triggered('Shown', 'Its tab was shown again.'),
  reconnected: triggered('Reconnected', 'The network, a subscription or the login is back.'),
  mutation: ({ trigger }) => mutated(trigger ?? {}, 'What it shows'),
  lag: says('Replica', 'The last answer did not show a mutation yet.'),
  changed: says('Changed', 'Another answer changed a value that this query shows.'),
  outdated: ({ miss }) =>
    miss ? undefined : { title: 'Outdated', text: 'Its data was incomplete, or may have changed.' },
  due: () => undefined,
  poll: asked('Poll', 'Its pollInterval was over.'),
  'fetch-more': says('Next page', 'The app called fetchMore.'),
  refetch: asked('Refetch', 'The app called refetch.'),
  refresh: asked('Refresh', 'The app called refresh.'),
};

const PURPOSES: Record<Purpose, () => Reason> = {
  probe: says('Probe', 'gqlbox checked that the server answers.'),
  user: says('User', 'gqlbox asked who the user is.'),
  'first-visit': says(
    'First visit',
    'gqlbox repeated a query from before its worker ran, to store the answer.',
  ),
};

/** The other failures are told by their flaws. */
const FAILURES: Partial<Record<Failure, () => Reason>> = {
  timeout: says('Timeout', 'The server took longer than networkTimeout.'),
  aborted: says('Aborted', 'The page gave up on the request.'),
  'over-limit': says('Refused', "The request is over one of the cache's limits."),
  'unknown-hash': says('Unknown hash', 'The client was asked for the text of this persisted query.'),
};

const FLAWS: Record<Flaw['kind'], [title: string, text: string]> = {
  'no-answer': ['Network', 'No answer came from the server'],
  'not-graphql': ['Not GraphQL', "The server's answer is no GraphQL result"],
  'no-data': ['Failed', 'The server gave no data'],
  'some-errors': ['Errors', 'The server gave data with errors'],
};

export const isFromCache = ({ tier }: LoggedOperation) => tier === 'normalized' || tier === 'http';

/** Why the cache did not answer alone. A hint may name a reason that does not exist. */
export function whyFetched(entry: LoggedOperation): Reason | undefined {
  const { miss, fetchReason, watchReason, purpose, isKeptOffline } = entry;
  if (purpose) return own(PURPOSES, purpose)?.();
  if (isKeptOffline && !miss) return { title: 'Offline', text: 'failFastIfOffline asked only the cache.' };
  if (isFromCache(entry) && !fetchReason) return undefined;
  const ofWatch = watchReason && own(WATCH_FETCHES, watchReason)?.(entry);
  if (ofWatch) return ofWatch;
  if (miss) return explainMiss(miss);
  return fetchReason && fetchReason !== 'miss' ? FETCHES[fetchReason](entry) : undefined;
}

/** An answer that was passed on unread has no flaw, only its status. */
const flawOf = ({ flaw, tier, status = 0 }: LoggedOperation): Flaw | undefined =>
  flaw ?? (tier === 'bypass' && status >= 400 ? { kind: 'no-data', status } : undefined);

export function whyFailed(entry: LoggedOperation): Reason | undefined {
  const { failure } = entry;
  const given = failure && FAILURES[failure];
  if (given) return given();
  const flaw = flawOf(entry) ?? (failure && { kind: 'no-answer' });
  if (!flaw) return undefined;
  const { kind, status = 200, message } = flaw;
  const [title, text] = FLAWS[kind];
  return {
    title,
    text: `${text}${status === 200 ? '' : ` (HTTP ${status})`}${message ? `: ${message}` : '.'}`,
  };
}

/** Where the answer came from, and what else is to be said of it. */
export function labelsOf(entry: LoggedOperation): string[] {
  const {
    type,
    kind,
    tier,
    stale,
    failure,
    watchReason,
    purpose,
    refresh,
    isChanged,
    cacheStatus = '',
  } = entry;
  // The last member is this cache's own, and those before it are from caches nearer the server.
  const members = cacheStatus.split(',');
  const last = members.pop() ?? '';
  const isCached = isFromCache(entry);
  const isEdgeHit = !isCached && members.some((member) => /;\s*hit\b/.test(member));
  const flaw = isCached || tier === 'none' ? undefined : flawOf(entry);
  return [
    isEdgeHit ? 'edge' : tier === 'none' ? 'no answer' : tier,
    flaw && (flaw.kind === 'some-errors' ? 'errors' : 'failed'),
    type === 'read' && (watchReason ? 'shown first' : 'no request'),
    isCached && failure && 'fallback',
    refresh,
    isChanged !== undefined && (isChanged ? 'changed' : 'unchanged'),
    stale && 'stale',
    last.includes('; optimistic') && 'optimistic',
    last.includes('; collapsed') && 'shared',
    kind === 'query' &&
      tier === 'network' &&
      !purpose &&
      !flaw &&
      !/; (stored|collapsed)/.test(last) &&
      'not stored',
  ].filter((label) => typeof label === 'string');
}

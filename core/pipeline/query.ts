/** Answers a query: from the cache, from the origin, or from the cache after all if the origin cannot. */

import type { Hit, Lookup, QuerySession } from '../contracts/backend.js';
import type { Decisions, Outcome } from '../contracts/call.js';
import type { Waiter } from '../http/origin/flights.js';
import { isOutage } from '../http/origin/judge.js';
import { comesInParts } from '../http/origin/reply.js';
import { collapsedResponse, hitResponse, missResponse } from '../http/response/response.js';
import { isStale, limitAge } from '../records/read/freshness.js';
import { outdated, UNCONFIRMED, unavailable } from '../records/read/miss.js';
import { within } from '../support/timeout.js';
import type { Failure, Miss } from '../wire/index.js';
import type { Query } from './core.js';
import type { Handled } from './events.js';
import { mayFallBack, readsFirst, termsOf, verdictOn } from './fetch-policy.js';
import { fetchQuery } from './fetch-query.js';

export async function answerQuery(query: Query, decisions: Decisions): Promise<Handled> {
  const { core, call, session } = query;
  const { hints, request } = call;
  const terms = termsOf(hints);
  decisions.policy = hints.fetchPolicy;
  const serve = (hit: Hit, isFallback = false): Outcome => {
    hit.onUse?.();
    return { response: hitResponse(request, hit, isFallback), tier: hit.tier, freshness: hit.freshness };
  };
  const missOf = (found: Lookup | undefined): Miss | undefined =>
    found?.miss ??
    (found && isStale(found.freshness)
      ? outdated(found.freshness, found.staleAt, hints.maxStale)
      : undefined);

  const others = hints.after !== undefined && (await answerOfAnother(query, hints.after));
  if (others) return others;

  const lookup = readsFirst(hints, core.config) ? await readFirst(query) : undefined;
  const hit = lookup?.miss ? undefined : lookup;
  const use = hit && verdictOn(hit.freshness, hints);
  if (hit && use) {
    if (use !== 'refresh') return serve(hit);
    decisions.fetchReason = terms.fetches === 'always' ? 'policy' : 'revalidate';
    const refresh = fetchQuery(query, 'stale', { signal: undefined }, hit);
    call.background(refresh.then(drain).catch(() => {}));
    return { ...serve(hit), refresh };
  }
  const miss = session.unavailable ? unavailable(session.unavailable) : missOf(lookup);
  decisions.miss = miss;
  if (terms.fetches === 'never' && miss) return { response: missResponse(request, miss), tier: 'none' };

  decisions.fetchReason = miss ? 'miss' : hints.fetchPolicy || hints.watch ? 'policy' : 'no-max-age';
  const known = hit ?? (!lookup && hints.normalize === false && terms.stores ? await read(query) : undefined);
  const reason = session.unavailable ? 'bypass' : !miss ? 'request' : hit ? 'stale' : 'miss';
  const isGone = async () => !!call.page && !!(await core.isAbandoned?.(call.page, request));
  const waiter: Waiter = { signal: request.signal, isGone };
  const fetching = fetchQuery(query, reason, waiter, known?.miss ? undefined : known);
  const fallback = async (failure: Failure) => {
    const found = terms.fallback === 'none' ? undefined : await read(query);
    if (found && !found.miss && mayFallBack(found.freshness, hints)) {
      decisions.failure = failure;
      return serve(found, true);
    }
    // After a timeout the origin may still answer.
    if (failure !== 'timeout') Object.assign(decisions, { failure, miss: miss ?? missOf(found) });
    return undefined;
  };

  let fetched: Awaited<typeof fetching>;
  try {
    const inTime = await within(fetching, hints.networkTimeout);
    const early = inTime ? undefined : await fallback('timeout');
    if (early) {
      waiter.hasGivenUp = true;
      call.background(fetching.then(drain).catch(() => {}));
      return early;
    }
    fetched = inTime ?? (await fetching);
  } catch (error) {
    const outcome = request.signal.aborted ? undefined : await fallback('network');
    if (outcome) return outcome;
    throw error;
  }
  const { response, reply } = fetched;
  const outcome = (await isOutage(response)) ? await fallback('server-error') : undefined;
  if (outcome) discard(response);
  return { response, tier: session.unavailable ? 'bypass' : 'network', ...outcome, reply };
}

/** One request serves every tab, also where a tab asks just after the answer has come. */
async function answerOfAnother(query: Query, after: string): Promise<Outcome | undefined> {
  if (!(await query.session.isAnsweredSince?.(after).catch(() => false))) return undefined;
  const hit = await read(query);
  if (hit.miss || hit.freshness.marked) return undefined;
  if ((await query.session.mayShowFirst?.(hit.freshness)) === false) return undefined;
  return { response: collapsedResponse(query.call.request, hit), tier: 'network' };
}

async function readFirst(query: Query): Promise<Lookup> {
  const lookup = await read(query);
  const isUsed = !lookup.miss && verdictOn(lookup.freshness, query.call.hints);
  return isUsed && (await query.session.mayShowFirst?.(lookup.freshness)) === false
    ? { miss: unavailable(UNCONFIRMED) }
    : lookup;
}

async function read({ core, call, session }: Query): Promise<Lookup> {
  if (session.unavailable) return { miss: unavailable(session.unavailable) };
  try {
    const lookup = await session.read();
    if (!lookup.miss) limitAge(lookup.freshness, call.hints.maxAge, core.config);
    return lookup;
  } catch (error) {
    core.events.fault('read', error);
    return { miss: unavailable('it could not be read') };
  }
}

/** A streamed answer is written as it is read. */
async function drain({ response }: { response: Response }): Promise<void> {
  const { body } = response;
  if (!comesInParts(response)) return body?.cancel();
  for (const reader = body?.getReader(); reader && !(await reader.read()).done; );
}

function discard(response: Response): void {
  response.body?.cancel().catch(() => {});
}

/** For a backend that cannot serve this caller. Whose request it is cannot be told, so it shares with no other. */
export const unavailableSession = (why: string): QuerySession => ({
  unavailable: why,
  sharingKey: crypto.randomUUID(),
  read: async () => ({ miss: unavailable(why) }),
  nextOrder: () => '',
  admit: async () => undefined,
  write: async () => false,
});

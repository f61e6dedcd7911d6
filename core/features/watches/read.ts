/** Reads for the page: what there is, how fresh it is, and what it depends on. */

import type { Operation, PlanField } from '../../contracts/plan.js';
import { Dependencies } from '../../graph/dependencies.js';
import { dataOf, find } from '../../graph/look-up.js';
import type { PortContext } from '../../graph/port/context.js';
import { operationOf, recordKeyOf, sessionOf } from '../../graph/port/context.js';
import { expireNow } from '../../graph/read-hit.js';
import { withDefaults } from '../../pipeline/prepare.js';
import { Ledger } from '../../records/ledger.js';
import { mergeRecord } from '../../records/merge.js';
import { normalize } from '../../records/normalize/normalize.js';
import { isStale, limitAge } from '../../records/read/freshness.js';
import { outdated, UNCONFIRMED, unavailable } from '../../records/read/miss.js';
import { readOperation } from '../../records/read/reader.js';
import type { PagedList, ReadOptions, RecordSource } from '../../records/read/source.js';
import type { Fields } from '../../records/values.js';
import { isObject, parseObject, stringifyExact } from '../../support/exact-json.js';
import { quickHash } from '../../support/hash.js';
import { ensure } from '../../support/maps.js';
import type { ReadCall, ReadReply } from '../../wire/index.js';
import { situationOf } from '../revalidation/situation.js';
import { verdictFor } from '../revalidation/verdict.js';
import type { Answers } from './answers.js';
import type { Bases } from './bases.js';
import { Failures } from './failures.js';
import { keysTo } from './places.js';

/** A call's pages as they are now: joined, with the watch's own answers on top. */
export async function readPages(answers: Answers, context: PortContext, call: ReadCall, bases?: Bases) {
  const operation = operationOf(context, call);
  const session = await sessionOf(context, call, operation);
  const { pages = [] } = call;
  const operations = operationsOf(context, call, operation);
  const kept = pages.map((page, index) => answers.keptFor(session, operations[index] as Operation, page));

  const failures = kept.some(Boolean) ? new Failures() : undefined;
  const layers = kept.flatMap((answer, index) => {
    const result = answer && parseObject(answer.body);
    if (!answer?.stamp || !isObject(result?.data)) return [];
    failures?.mark(result);
    const { variables = call.variables } = pages[index] ?? {};
    const sent = operationOf(context, { ...call, variables, query: answer.sent ?? call.query });
    const options = { ...session.naming, pageOf: undefined, stamp: answer.stamp, keepsAll: true };
    return normalize(sent, result.data, { ...options, source: 'partial' }).records;
  });
  const isAlone = session.caller.hints.fetchPolicy === 'no-cache';
  const hasOwnAnswers = failures !== undefined || isAlone;
  // Errors get their paths from the whole text.
  const patching = call.base === undefined || hasOwnAnswers ? undefined : bases?.from(call.base, session);
  const lists = new Map<PlanField, PagedList>();
  const { hooks, commits, database } = context.graph;
  const seen = hooks.feed && { source: hooks.feed.position.source, commit: commits };
  const key = recordKeyOf(session, operation, call.fragment?.key);
  const laterPages = operations.length > 1 ? operations.slice(1) : undefined;
  const own: Partial<ReadOptions> = {
    key,
    wholeLists: !call.exactPage,
    pages: laterPages,
    ...(laterPages && { seesHidden: true }),
    onList: (list) => void lists.set(list.field, list),
  };
  const read: typeof readOperation = (_, source, options) => {
    const readAs = (more?: object) =>
      (patching?.read ?? readOperation)(operation, source, { ...options, ...own, ...more });
    const reading = readAs();
    return call.watch && reading.miss && reading.merged ? readAs({ skipsIncomplete: true }) : reading;
  };
  let dependencies: Dependencies | undefined;
  const through = (stored: RecordSource) => {
    dependencies = call.watch ? new Dependencies() : undefined;
    const observed = { ...stored, observe: dependencies?.observerFor(session.partition.space) };
    return hasOwnAnswers ? withLayers(isAlone ? NOTHING : observed, layers) : observed;
  };
  const tier = key || laterPages || hasOwnAnswers ? 'records' : undefined;
  const found = await database.read(
    (transaction) =>
      find(transaction, session, operation, { tier, optimistic: call.optimistic && !isAlone, through, read }),
    session.takeCurrent(),
  );
  // What it lacks is a fact about the endpoint's types, which may come without any change to a record.
  if (found.miss?.reason === 'unknown-type') dependencies?.record(session.caller.endpoint, '');
  return {
    session,
    operation,
    found,
    dependencies,
    seen,
    kept,
    failures,
    lists: [...lists.values()],
    patch: patching?.finish(found.reading, dependencies?.size ?? 0),
  };
}

/** By a watch's own operation, those of its pages in the last read. It sends the variables of all of them each time. */
const pageOperations = new WeakMap<Operation, Map<string | undefined, Operation>>();

function operationsOf(context: PortContext, call: ReadCall, own: Operation): Operation[] {
  const { pages = [] } = call;
  const known = pageOperations.get(own);
  const operations = pages.map(({ variables }) =>
    variables ? (known?.get(variables) ?? operationOf(context, { ...call, variables })) : own,
  );
  if (pages.length > 1)
    pageOperations.set(own, new Map(operations.map((each, index) => [pages[index]?.variables, each])));
  return operations;
}

const NOTHING: RecordSource = { get: () => null, ledger: Ledger.EMPTY };

/** The later order wins, so a mutation still reaches what an answer holds. */
function withLayers(source: RecordSource, layers: readonly ReadonlyMap<string, Fields>[]): RecordSource {
  const merged = new Map<string, Fields>();
  const get = (key: string) => {
    const [stored, above] = [source.get(key), layers.flatMap((records) => records.get(key) ?? [])];
    if (stored === undefined || above.length === 0) return stored;
    const merge = (lower: Fields, upper: Fields) => mergeRecord(lower, upper, { resolve: source.get });
    return ensure(merged, key, () => (stored ? [stored, ...above] : above).reduce(merge));
  };
  return { ...source, get };
}

export async function readForPage(
  answers: Answers,
  bases: Bases,
  context: PortContext,
  call: ReadCall,
): Promise<ReadReply> {
  const startedAt = performance.now();
  const read = await readPages(answers, context, call, bases);
  const { session, operation, found, dependencies, kept, failures, lists, patch, seen } = read;
  const { config, hooks } = context.graph;
  const { caller, partition, state } = session;
  const { hints } = caller;
  const { freshness } = found;
  limitAge(freshness, hints.maxAge, config);
  const isMoved = (call.partition ?? partition.id) !== partition.id;
  // A screen that is already showing this stays live through a doubt that leaves the cache on.
  const isInDoubt = session.doubt !== undefined && call.state !== undefined && call.base !== undefined;
  let why = isMoved ? 'the call has moved to another partition' : session.unavailable;
  if (!why && !isInDoubt && (!found.miss || call.partial) && !(await session.mayShowFirst(freshness)))
    why = session.doubt ?? UNCONFIRMED;
  const isBarred = freshness.hardTtl <= 0;
  const miss = why
    ? unavailable(why)
    : (found.miss ?? (isBarred ? outdated(freshness, found.staleAt) : undefined));
  const isShown = !miss || (call.partial && !why && !isBarred);
  const text = isShown || (call.watch && found.miss) ? dataOf(found) : undefined;
  const { data = text, errors } = failures?.resolve(text) ?? {};
  const loaded = lists.flatMap((list) => (list.others[0] ? [[keysTo(list).join('.'), list.others]] : []));
  const pageCount = lists.reduce((count, { others }) => count + others.length, 1);
  const isCut =
    pageCount < (call.pageCount ?? 0) &&
    !(found.merged && hints.fetchPolicy) &&
    !call.pages?.some(({ isNew }) => isNew);
  const timeIn = (seconds: number) => config.now() + seconds * 1000;

  const situation =
    call.state && !why
      ? situationOf(session, operation, found, {
          watch: call.state,
          isMiss: miss !== undefined || isCut,
          lack: isCut ? 'cut' : miss ? `${quickHash(data ?? '')}` : isStale(freshness) ? 'stale' : undefined,
          isJoined: found.merged === true || pageCount > 1 || isCut,
          mayBeJoined: found.reading?.hasOtherPages === true,
        })
      : undefined;
  const reply: ReadReply = {
    data: isShown ? data : undefined,
    errors,
    answers: failures && kept,
    miss,
    verdict: situation && verdictFor(situation),
    isMoved,
    isInDoubt,
    stale: isStale(freshness),
    expiresAt: timeIn(freshness.ttl),
    barredAt: timeIn(Math.min(freshness.hardTtl, freshness.fallbackTtl)),
    hasMaxAge: freshness.configured,
    defaultPolicy: withDefaults(config, operation, {}).fetchPolicy,
    optimistic: freshness.optimistic,
    merged: found.merged === true,
    pageCount,
    isCut,
    loaded: loaded[0] && stringifyExact(Object.fromEntries(loaded)),
    partition: partition.id,
    generation: state.generation,
    dependencies: dependencies?.toArray(),
    seen: call.watch ? seen : undefined,
    ...patch,
  };
  const opensWithIt = call.state?.askedAt === undefined && reply.verdict?.shows === 'now';
  if (hints.expireAfterRead && opensWithIt) expireNow(session, operation, found, true);
  if (call.state)
    hooks.inspection?.onRead({ caller, operation, call, reply, found }, performance.now() - startedAt);
  return reply;
}

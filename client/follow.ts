/** Keeps one query's result current for one user: it reads, fetches, and reads again after each change. */

import type { FetchPolicy } from '../core/wire/index.js';
import type { Document } from './document.js';
import { joinPages } from './join-pages.js';
import type { Change } from './link.js';
import { coded, type Exception, failure, type Result, toException } from './result.js';
import { NO_CACHE, type PrepareOptions, type Session } from './session.js';
import { share } from './share.js';
import type { WatchOptions } from './types.js';

export type FollowOptions = WatchOptions<object> & PrepareOptions;

export interface Follower {
  /** With `more`, it adds that page. Without, it starts the list afresh. */
  fetch(more?: object): Promise<Result>;
  stop(): void;
}

interface Page {
  /** The variables of `fetchMore`, and their JSON text. */
  more?: object;
  asked: string;
  /** The last text read from the cache. */
  text?: string | undefined;
  data?: unknown;
  /** The data with optimistic layers, while there are any. */
  guess?: unknown;
  /** The last read is at least as new as any response that the cache has stored. */
  trusted?: boolean;
}

/** What the latest read of all pages found. */
interface View {
  changed?: boolean;
  stale?: boolean;
  expired?: boolean;
  optimistic?: boolean;
  /** There is a cache, so a fetch can fill a miss. */
  cached?: boolean;
  miss?: Exception;
  partial?: Result['partial'];
}

/** Each automatic fetch is one deeper than its cause, and none goes deeper: so watches come to rest. */
const MAX_DEPTH = 2;
const LAYER_POLL_MS = 1000;

export function follow(
  session: Session,
  document: Document,
  options: FollowOptions,
  emit: (result: Result) => void,
  /** Called when the user has changed. It must stop this follower. */
  restart: (depth: number) => void,
  startDepth: number,
): Follower {
  const {
    fetchPolicy: policy = 'cache-first',
    refetchPolicy = policy === 'cache-only' ? policy : 'cache-first',
  } = options;
  const usesCache = policy !== 'no-cache';
  const fromNetwork = usesCache ? 'network-first' : policy;
  const stopper = new AbortController();
  const { signal } = stopper;
  const first: Page = { asked: '' };
  const changes: Change[] = [];
  let pages = [first];
  let view: View = {};
  let shown: Result | undefined;
  let dependencies = new Set<number>();
  let partition: string | undefined;
  let merged = false;
  let loads = 0;
  let latestLoad = 0;
  let timer: ReturnType<typeof setTimeout> | undefined;
  let queue: Promise<unknown> = Promise.resolve();

  /** Reads, and what is shown of them, happen one at a time. */
  const enqueue = <Value>(step: () => Promise<Value>) => (queue = queue.then(step)) as Promise<Value>;
  const optionsOf = (page: Page) => ({ ...options, variables: { ...options.variables, ...page.more } });
  const isFresh = () => !view.miss && !view.stale;

  async function look(depth: number) {
    const read = new Set<number>();
    view = {};
    try {
      for (const page of pages) {
        if (merged && page !== first) break;
        page.trusted = false;
        page.guess &&= page.text = undefined;
        const [reply, codec] = (await session.confirmed())
          ? await session.read(document, { ...optionsOf(page), optimistic: true, watch: true })
          : [];
        if (!reply || !codec || signal.aborted) throw NO_CACHE;
        // The bound is for headers that differ on every call.
        if ((partition ??= reply.partition) !== reply.partition && depth <= MAX_DEPTH) {
          return restart(depth + 1);
        }
        if (!usesCache) throw NO_CACHE;
        const { data, miss, stale, optimistic } = reply;
        for (const dependency of reply.dependencies ?? []) read.add(dependency);
        dependencies = read;
        merged ||= reply.merged;
        view.cached = true;
        view.stale ||= stale;
        view.expired ||= reply.expired;
        if (miss || !data) {
          view.miss = coded('CACHE_MISS', miss?.message ?? NO_CACHE);
          view.partial ??= data && (codec.parse(data, 'data') as object);
          page.text = undefined;
          continue;
        }
        if (data !== page.text || optimistic) {
          page[optimistic ? 'guess' : 'data'] = codec.parse(data, 'data');
          view.changed = true;
        }
        page.text = data;
        page.trusted = !stale || merged || optimistic;
        view.optimistic ||= optimistic;
      }
    } catch (error) {
      view.miss = toException(error, 'CACHE_MISS');
    }
    clearTimeout(timer);
    // A worker that dies takes its layers with it, and says nothing.
    if (view.optimistic && !signal.aborted) timer = setTimeout(hear, LAYER_POLL_MS, { depth: MAX_DEPTH });
  }

  /** Emits `result` with the pages' data: always if `force`, else only if it is news. */
  function show(result: Partial<Result>, force?: unknown): Result {
    let joined = first.guess ?? first.data;
    for (const page of merged ? [] : pages.slice(1)) {
      joined = joinPages(joined, page.guess ?? page.data, page.asked);
    }
    const data = share(shown?.data, 'data' in result ? result.data : joined, session.config.scalars?.same);
    const next: Result = {
      stale: !!view.stale,
      isLast: !loads,
      ...result,
      data,
      source: data && view.optimistic ? 'optimistic' : (result.source ?? (data ? 'cache' : undefined)),
      partial: data ? undefined : view.partial,
    };
    if (!signal.aborted && (force || data !== shown?.data)) {
      shown = next;
      emit(next);
    }
    return next;
  }

  /** Fetches the pages in order, then shows them as the cache now has them. */
  async function load(wanted: Page[], fetchPolicy: FetchPolicy, depth: number, cause?: 'change' | 'refetch') {
    const turn = wanted[0] === first ? ++latestLoad : latestLoad;
    const answers: [Page, Result, boolean][] = [];
    const hadData = shown?.data;
    let result = failure(view.miss as Exception);
    loads++;
    for (const page of options.fragment ? [] : wanted) {
      let stored = false;
      result = await session.request(document, {
        ...optionsOf(page),
        fetchPolicy,
        signal,
        depth,
        join: page !== first,
        onStored: () => (stored = true),
        onPart(part) {
          // Part of a result is not worth replacing a whole one.
          if (hadData || !part.data) return;
          page.data = part.data;
          show(part, true);
        },
      });
      if (!result.data) break;
      answers.push([page, result, stored]);
    }
    return enqueue(async () => {
      const missed = view.miss;
      if (cause === 'refetch' && result.data && result.source === 'network') pages = [first];
      await look(depth);
      loads--;
      enqueue(react);
      for (const [page, { data, errors }, stored] of answers) {
        const outdated = page === first && turn !== latestLoad && page.data;
        if (!outdated && (errors || !stored || !page.trusted)) {
          page.data = data;
          page.guess = undefined;
        }
      }
      if (!result.data) {
        pages = pages.filter((page) => page === first || page.data || !wanted.includes(page));
        if (fetchPolicy === 'cache-first') result.suppressed = missed;
      }
      const { data, ...rest } = result;
      const keepsData = data || shown?.data || (policy === 'cache-first' && isFresh());
      const isNews =
        cause !== 'change' ||
        !data ||
        result.errors ||
        !shown?.isLast ||
        shown.stale ||
        shown.exception ||
        shown.errors;
      return show(
        keepsData ? { ...rest, stale: data ? rest.stale : !isFresh() } : { ...result, data },
        isNews,
      );
    });
  }

  async function react() {
    const hits = changes
      .splice(0)
      .filter(({ changed }) => changed?.some((each) => dependencies.has(each)) ?? true);
    if (!hits[0] || signal.aborted) return;
    const depth = Math.min(...hits.map((hit) => hit.depth));
    const cause = hits.find((hit) => hit.cause)?.cause;
    // Data that the cache never held is not fetched again because some watch fetched.
    const limit = isFresh() ? MAX_DEPTH : 1;
    const wasOptimistic = view.optimistic;
    await look(depth);
    const { changed, miss, optimistic } = view;
    const eager = refetchPolicy !== 'cache-first' && changed && !optimistic;
    const fetches =
      refetchPolicy !== 'cache-only' && (cause || (view.cached && depth < limit && (eager || !isFresh())));
    // A fetch is under way: decide once it has ended.
    if (loads) changes.push({ depth, cause });
    else if (fetches) {
      const anew = cause || merged || refetchPolicy === 'cache-and-network';
      load(pages, anew ? fromNetwork : refetchPolicy, depth + 1, 'change');
    }
    if (shown?.data || !loads || (changed && shown?.isLast)) {
      const report = miss && (miss.code === 'PARSE' || (options.reportMisses && view.cached));
      if (changed || wasOptimistic || report) {
        show({ exception: report || !first.data ? miss : undefined }, report);
      }
    }
  }

  function hear(change: Change) {
    if (change.cause === 'user') return restart(1);
    changes.push(change);
    // During a fetch, a change by a watch may be that fetch's own. Its last read will see it.
    if (!loads || !change.depth) enqueue(react);
  }

  const unlisten = session.listen(hear);
  enqueue(async () => {
    await look(startDepth);
    const { miss, expired } = view;
    const both = policy === 'cache-and-network';
    const readsCache = /^cache/.test(policy);
    const isHit = readsCache && !miss && (options.fragment || (both ? !expired : !view.stale));
    if (isHit) show({ isLast: !both }, true);
    else if (readsCache && miss && policy !== 'cache-only' && (options.reportMisses || view.partial)) {
      show({ exception: miss, isLast: false }, true);
    }
    if (both || !isHit) load(pages, both ? (isHit ? 'network-only' : fromNetwork) : policy, startDepth);
  });

  return {
    fetch: async (more) => {
      await queue;
      let page = first;
      if (more) {
        const asked = JSON.stringify(more, (_, value) => (typeof value === 'bigint' ? `${value}` : value));
        page = pages.find((each) => each.asked === asked) ?? { more, asked };
        pages = [...new Set([...pages, page])];
      }
      return load([page], fromNetwork, 1, more ? undefined : 'refetch');
    },
    stop() {
      stopper.abort();
      unlisten();
      clearTimeout(timer);
    },
  };
}

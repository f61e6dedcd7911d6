/** The page's one table of results: those that watches show and share, and those that can be shown again at once. */

import { FETCH_POLICIES } from '../../core/wire/index.js';
import { type Document, textOf } from '../document.js';
import type { Result } from '../result.js';
import { askerOf } from '../transport/asker.js';
import type { Change } from '../transport/link.js';
import { ignore } from '../transport/link.js';
import type { Session } from '../transport/session.js';
import { withDescriber } from './describe.js';
import { keyOf } from './key.js';
import { type Observer, Reader } from './reader.js';
import { share } from './share.js';
import { dataKeyOf, type ReaderOptions, Snapshot } from './snapshot.js';

/** How long the result of a `query` stays. That of a watch stays for the user to go back to. */
const QUERY_KEPT_MS = 300_000;
const MAX_IDLE = 500;
/** Every change is held against the results of `query`, so together their answers may be only this long. */
const MAX_QUERY_CHARACTERS = 1_000_000;
/** What may be spent in all on reading again a result that nobody shows. */
const MAX_SPENT_MS = 1000;

interface Entry {
  readonly snapshot: Snapshot;
  /** While it runs, it keeps the snapshot current. Without one, the entry is idle. */
  reader?: Reader | undefined;
  /** All options of its reader, and who asked. Undefined if no other watch may join it. */
  readonly sharedAs?: string | undefined;
  readonly until: number;
  /** Of the answer that `query` got. */
  readonly length?: number | undefined;
  spent: number;
  result?: Result | undefined;
}

/** Only `query` has asked for it. It is not read again, but goes when it changes. */
const isUnshown = ({ until }: Entry) => until < Infinity;

export type Memory = ReturnType<typeof createMemory>;

export function createMemory(session: Session) {
  /** By `dataKeyOf`, least recently used first. Watches with other options each have an entry, and at most one is idle. */
  const table = new Map<string, Entry[]>();
  const { now } = session;
  let unlisten: (() => void) | undefined;
  let timer: ReturnType<typeof setTimeout> | undefined;
  let lastAsker: string | undefined;
  let isClosed = false;

  const entriesAt = (key: string) => table.get(key) ?? [];
  const readers = () => [...table.values()].flat().flatMap(({ reader }) => reader ?? []);

  function remove(key: string, isGone: (entry: Entry) => boolean) {
    const left = entriesAt(key).filter((entry) => !isGone(entry));
    if (left[0]) table.set(key, left);
    else table.delete(key);
  }

  function add(key: string, entry: Entry) {
    const others = entriesAt(key).filter((other) => other.reader || entry.reader);
    table.delete(key);
    table.set(key, [entry, ...others]);
    if (entry.reader) unlisten ??= session.listen(hear);
    else sweep();
  }

  /** It listens only while it holds something. */
  function sweep() {
    const idle = [...table].flatMap(([key, entries]) =>
      entries.flatMap((entry) => (entry.reader ? [] : { key, entry })),
    );
    let room = MAX_QUERY_CHARACTERS;
    for (const [newer, { key, entry }] of idle.reverse().entries()) {
      if (isUnshown(entry)) room -= entry.length ?? 0;
      const isOver = isUnshown(entry) && (room < 0 || entry.until <= now());
      if (newer >= MAX_IDLE || isOver) remove(key, (each) => each === entry);
    }
    clearTimeout(timer);
    if (table.size > 0) {
      unlisten ??= session.listen(hear);
      timer = setTimeout(sweep, QUERY_KEPT_MS);
      (timer as { unref?(): void }).unref?.();
    } else {
      unlisten?.();
      unlisten = undefined;
    }
  }

  function keepIdle(key: string, kept: Omit<Entry, 'spent'>) {
    const { fetchPolicy, store, expireAfterRead } = kept.snapshot.options;
    if (fetchPolicy === 'no-cache' || store === false || expireAfterRead || isClosed) return;
    const entry = { ...kept, spent: 0 };
    add(key, entry);
    catchUp(key, entry);
  }

  /** What the cache no longer has for its user goes. */
  function catchUp(key: string, entry: Entry) {
    const { snapshot } = entry;
    snapshot.inTurn(async () => {
      const start = now();
      const isOutdated = snapshot.changes.splice(0).some(snapshot.isOutdatedBy);
      if (isOutdated && isUnshown(entry) && snapshot.key) return remove(key, (each) => each === entry);
      if (isOutdated || !snapshot.key) await snapshot.read();
      entry.spent += now() - start;
      if (snapshot.miss || entry.spent > MAX_SPENT_MS) remove(key, (each) => each === entry);
    });
  }

  function hear(change: Change) {
    for (const [key, entries] of table) {
      for (const entry of entries) {
        const { snapshot, reader } = entry;
        if (reader) continue;
        if (snapshot.endsWith(change)) remove(key, (each) => each === entry);
        else if (snapshot.isOutdatedBy(change)) {
          snapshot.changes.push(change);
          // A page that is left may never come back, and hears of it if it does.
          if (change.cause !== 'away') catchUp(key, entry);
        }
      }
    }
    // With new credentials, changes come in another partition than the one that was read.
    if (change.changed)
      session.caller().then(({ headers }) => {
        const [before, asker] = [lastAsker, askerOf(headers)];
        lastAsker = asker;
        if (before !== asker && before !== undefined) session.announce({ depth: change.depth + 1 });
      }, ignore);
  }

  /** Whether it holds for whoever asks now. What interceptors will do to the next call cannot be told at once. */
  function holds(key: string, { snapshot, reader, until }: Entry): boolean {
    const { asker, alteration, miss, isCurrent } = snapshot;
    const isKept = reader ? reader.phase !== 'closed' : until > now();
    return (
      isKept &&
      snapshot.key === key &&
      isCurrent &&
      !miss &&
      !snapshot.reply.isInDoubt &&
      !alteration &&
      asker !== undefined &&
      asker === session.asker()
    );
  }

  const currentAt = (key: string) => entriesAt(key).find((entry) => holds(key, entry));

  function resultOf(entry: Entry, options: ReaderOptions): Result | undefined {
    const { data, reply, readAt } = entry.snapshot;
    const { expiresAt = 0, barredAt = 0, hasMaxAge, optimistic, answers, defaultPolicy } = reply;
    const fetchPolicy = options.fetchPolicy ?? defaultPolicy;
    const { readsFirst = true, fetches = undefined } = fetchPolicy ? FETCH_POLICIES[fetchPolicy] : {};
    // Once the clock has been set back, nothing says how old it is.
    const isExpired = expiresAt <= now() || now() < readAt;
    const stale = reply.stale || isExpired;
    const isRefused = fetchPolicy ? isExpired || (stale && fetches === 'if-due') : barredAt <= now();
    if (!readsFirst || answers || isRefused) return undefined;
    const isLast = fetchPolicy ? fetches !== 'always' : !!hasMaxAge && !stale;
    entry.result = share(entry.result, {
      data,
      source: optimistic ? 'optimistic' : 'cache',
      stale,
      isLast,
    }) as Result;
    return entry.result;
  }

  /** A reader is joined if it has nothing to show yet, or what a new one would show. */
  function mayJoin(key: string, entry: Entry, options: ReaderOptions): boolean {
    const { phase, shown } = entry.reader as Reader;
    if (!shown) return phase !== 'closed';
    const isSound = !!shown.data && !shown.error && !shown.stale && holds(key, entry);
    const result = isSound && resultOf(entry, options);
    return !!result && (options.fetchPolicy ? phase === 'resting' && result.isLast : true);
  }

  function remember(document: Document, options: ReaderOptions, length: number) {
    const key = dataKeyOf(document, options);
    const known = currentAt(key);
    if (known?.reader || length > MAX_QUERY_CHARACTERS || session.asker() === undefined) return;
    const snapshot = known?.snapshot ?? new Snapshot(session, document, { ...options, signal: undefined });
    const until = Math.max(known?.until ?? 0, now() + QUERY_KEPT_MS);
    keepIdle(key, { snapshot, until, length, result: known?.result });
  }

  function start(key: string, reader: Reader, sharedAs?: string): Reader {
    add(key, { snapshot: reader.snapshot, reader, sharedAs, until: Infinity, spent: 0 });
    return reader;
  }

  /** An app may change its variables in place, so an entry is not always where its options say. */
  function find(reader: Reader): [key: string, entry: Entry] | undefined {
    const isOwn = (entry: Entry) => entry.reader === reader;
    const { key } = reader.snapshot;
    const at = entriesAt(key).some(isOwn)
      ? key
      : [...table.keys()].find((each) => entriesAt(each).some(isOwn));
    return at === undefined ? undefined : [at, entriesAt(at).find(isOwn) as Entry];
  }

  session.watches = () =>
    readers().map(({ snapshot: { document, options }, shown }) => ({
      query: textOf(document),
      variables: options.variables,
      fetchPolicy: options.fetchPolicy,
      result: shown,
    }));

  return {
    peek(document: Document, options: ReaderOptions): Result | undefined {
      const entry = currentAt(dataKeyOf(document, options));
      return entry && resultOf(entry, options);
    },

    /** A request whose data is read afterwards, so that it can be shown again at once. */
    async query(document: Document, options: ReaderOptions): Promise<Result> {
      let isAltered = false;
      let length = 0;
      const onAnswer = (_: unknown, body: string) => {
        length = body.length;
      };
      const interceptors = withDescriber(session, options, (alteration) => {
        isAltered = !!alteration;
        return undefined;
      });
      const result = await session.request(document, {
        optimistic: true,
        ...options,
        interceptors,
        onAnswer,
      });
      if (result.stored && !isAltered) remember(document, options, length);
      return result;
    },

    /** Gives an equal watch's reader, or a new one. Undefined after `close`. */
    join(document: Document, options: ReaderOptions, observer: Observer, depth: number): Reader | undefined {
      if (isClosed) return undefined;
      const key = dataKeyOf(document, options);
      const sharedAs = options.interceptors
        ? undefined
        : keyOf([{ ...options, signal: undefined }, session.asker()]);
      const equal = sharedAs && entriesAt(key).find((entry) => entry.sharedAs === sharedAs);
      let reader = equal && mayJoin(key, equal, options) ? equal.reader : undefined;
      if (reader) reader.reopen();
      else {
        const { readsFirst = true } = options.fetchPolicy ? FETCH_POLICIES[options.fetchPolicy] : {};
        const earlier = readsFirst ? currentAt(key)?.snapshot : undefined;
        reader = start(key, new Reader(new Snapshot(session, document, options, earlier)), sharedAs);
        reader.open(depth);
        session.caller().then(({ headers }) => (lastAsker ??= askerOf(headers)), ignore);
      }
      reader.observers.add(observer);
      return reader;
    },

    /** A reader of its own for a watch that goes on to other pages than the rest. */
    fork(reader: Reader): Reader {
      const { document, options, partition, key, pages, alteration } = reader.snapshot;
      const copy = new Snapshot(session, document, options, reader.snapshot);
      Object.assign(copy, { partition, key, pages, alteration });
      return start(key, new Reader(copy, reader));
    },

    leave(reader: Reader, observer: Observer): void {
      const { snapshot, observers, phase, shown } = reader;
      if (!observers.delete(observer) || observers.size > 0) return;
      reader.close();
      const [key = '', entry] = find(reader) ?? [];
      remove(key, (each) => each === entry);
      // A reader that closed by itself was another user's.
      if (phase !== 'closed' && shown?.data)
        keepIdle(snapshot.key, { snapshot, until: Infinity, result: entry?.result });
      if (table.size === 0) sweep();
    },

    close(): void {
      isClosed = true;
      for (const reader of readers()) reader.close();
      table.clear();
      sweep();
    },
  };
}

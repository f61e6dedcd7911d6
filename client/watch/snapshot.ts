/** One query's data as the page last read it from the cache, and whether anything has changed since. */

import type { FetchPolicy, ReadCall, ReadReply, WatchPage } from '../../core/wire/index.js';
import { type Document, textOf } from '../document.js';
import type { Exception, Untyped } from '../result.js';
import { toException } from '../result.js';
import type { Codec } from '../transport/codec.js';
import type { Change } from '../transport/link.js';
import type { Endpoint, PrepareOptions, Session } from '../transport/session.js';
import type { WatchOptions } from '../types.js';
import { appendPage } from './append-page.js';
import { keyOf } from './key.js';
import { fillLists, type HeldLists, holdLists } from './patch.js';
import { share } from './share.js';

export type ReaderOptions = WatchOptions<object> & PrepareOptions & Endpoint & { fetchPolicy: FetchPolicy };

/** The options that decide what data a query has. */
export function dataKeyOf(document: Document, options: ReaderOptions): string {
  const {
    variables = {},
    operationName,
    endpoint,
    headers,
    clientHeaders,
    fragment,
    exactPage,
    maxAge,
  } = options;
  return (
    textOf(document) +
    keyOf([variables, operationName, endpoint, headers, clientHeaders, fragment, exactPage, maxAge])
  );
}

export class Snapshot {
  /** Of the options that it was last read with. An app may change its variables in place. */
  key = '';
  /** The pages that its watch has fetched. The first has the watch's own variables. */
  pages: WatchPage[] = [{}];
  /** It stays through a miss. */
  data: Untyped;
  partial: Untyped;
  miss: Exception | undefined;
  /** Empty where there is no cache. */
  reply: Partial<ReadReply> = {};
  /** Who was asking, if the page could tell at once. */
  asker: string | undefined;
  /** By the cache's clock. */
  readAt = 0;
  /** A read found another user than the first one did. */
  isAnothersNow = false;
  /** Heard, and not yet dealt with. */
  changes: Change[] = [];
  readonly session: Session;
  readonly document: Document;
  readonly options: ReaderOptions;
  partition: string | undefined;
  generation: string | undefined;
  #text: string | undefined;
  /** What the last read gave, and its long lists. */
  #readData: unknown;
  #lists: HeldLists = new Map();
  #confirmedData: unknown;
  #dependencies = new Set<number>();
  #turns: Promise<unknown> = Promise.resolve();
  #isReading = false;

  constructor(session: Session, document: Document, options: ReaderOptions, earlier?: Snapshot) {
    this.session = session;
    this.document = document;
    this.options = options;
    if (earlier) [this.pages, this.data] = [earlier.pages, earlier.data];
  }

  /** Nothing that the page has heard of can have changed it. */
  get isCurrent(): boolean {
    return !this.#isReading && !this.isAnothersNow && !this.changes.some(this.concerns);
  }

  get hasDependencies(): boolean {
    return this.#dependencies.size > 0;
  }

  readonly concerns = ({ changed, depth, source, commit = Infinity }: Change): boolean => {
    const { seen } = this.reply;
    // What no watch caused may call for a fetch, even if it has been read.
    const isRead = depth && seen && seen.source === source && commit <= seen.commit;
    return !changed || this.#isReading || (!isRead && changed.some((each) => this.#dependencies.has(each)));
  };

  endsWith({ cause, erased }: Change): boolean {
    return cause === 'user' || !!erased?.includes(this.partition);
  }

  /** Reads, and what is done with them, happen one at a time. */
  inTurn<Value>(step: () => Promise<Value>): Promise<Value> {
    const done = this.#turns.then(step);
    this.#turns = done;
    return done;
  }

  async call(): Promise<[ReadCall, Codec]> {
    const { session, options, pages } = this;
    const [call, codec] = await session.prepare(this.document, options);
    return [{ ...call, optimistic: true, watch: true, fetchPolicy: options.fetchPolicy, pages }, codec];
  }

  /** Says whether `data` is new. It never rejects. */
  async read(opens?: boolean): Promise<boolean> {
    const { session, pages, reply: last } = this;
    const [before, wasOptimistic] = [this.#text, last.optimistic];
    if (!wasOptimistic) this.#confirmedData = this.data;
    this.#isReading = true;
    this.asker = session.asker();
    this.readAt = session.now();
    this.#text = this.miss = this.partial = undefined;
    this.reply = {};
    let isNew = before === undefined;
    try {
      const [call, codec] = await this.call();
      this.key = dataKeyOf(this.document, this.options);
      // Data that is read only once is not worth the cache's remembering it.
      const reply = await session.read({ ...call, opens, base: isNew ? undefined : (last.base ?? '') });
      this.partition ??= reply?.partition;
      this.generation = reply?.generation;
      this.isAnothersNow = !!reply && this.partition !== reply.partition;
      // An older worker gives a `no-cache` watch what is stored.
      if (!reply || (call.fetchPolicy === 'no-cache' && !reply.answers)) throw undefined;
      this.reply = reply;
      if (!reply.hasGaps) this.#dependencies.clear();
      for (const each of reply.dependencies ?? []) this.#dependencies.add(each);
      this.pages = pages.map(({ variables }, index) => ({ variables, answer: reply.answers?.[index] }));
      const parse = (text?: string) => text && codec.parse(text, 'data');
      if (reply.miss) {
        this.partial = parse(reply.data);
        throw reply.miss;
      }
      if (this.#isCut(pages, last)) {
        this.reply = { ...reply, pageCount: last.pageCount, loaded: last.loaded, isDue: true };
        throw undefined;
      }
      // An older worker does not join pages without a policy.
      const unjoined = reply.pageCount || reply.merged ? [] : pages.slice(1);
      const texts = unjoined[0] ? await Promise.all(unjoined.map((page) => this.#readPage(call, page))) : [];
      // Only a text without gaps tells whether the data is the same, and no such text is empty.
      const text = reply.hasGaps ? '' : reply.data + texts.join() + JSON.stringify(reply.lists);
      if (!text || text !== before) {
        const same = session.config.scalars?.same;
        const parsed = unjoined.reduce(
          (list, { variables }, index) => appendPage(list, parse(texts[index]), variables),
          parse(reply.data),
        );
        fillLists(parsed, this.#lists, reply.lists);
        const data = share(this.#readData, parsed, same);
        isNew ||= data !== this.#readData;
        if (isNew)
          this.data = this.#readData = this.data === this.#readData ? data : share(this.data, data, same);
        this.#lists = holdLists(this.#readData, reply.lists);
      }
      this.#text = text;
    } catch (error) {
      this.miss = toException(error, 'CACHE_MISS');
      this.data = this.#confirmedData;
    }
    this.#isReading = false;
    return this.miss ? !!wasOptimistic : isNew;
  }

  /** Someone else has fetched a page that its later ones no longer follow. They stay shown, and a refresh brings them again. */
  #isCut(pages: WatchPage[], last: Partial<ReadReply>): boolean {
    const { fetchPolicy, refetchPolicy = fetchPolicy } = this.options;
    const { merged, pageCount = Infinity } = this.reply;
    const isShorter = !merged && pageCount < (last.pageCount ?? 0);
    return isShorter && refetchPolicy !== 'cache-only' && !pages.some(({ isNew }) => isNew);
  }

  async #readPage(call: ReadCall, { variables }: WatchPage): Promise<string> {
    const {
      data,
      miss,
      dependencies = [],
    } = (await this.session.read({ ...call, variables, pages: undefined })) ?? {};
    for (const each of dependencies) this.#dependencies.add(each);
    if (miss || !data) throw miss;
    return data;
  }
}

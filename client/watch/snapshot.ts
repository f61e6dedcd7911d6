/** One query's data as the page last read it from the cache, and whether anything has changed since. */

import { createTurns } from '../../core/support/turns.js';
import type { ReadCall, ReadReply, WatchPage, WatchState } from '../../core/wire/index.js';
import { MUTATED } from '../../core/wire/index.js';
import { type Document, textOf } from '../document.js';
import type { Exception, Result, Untyped } from '../result.js';
import { coded, toException } from '../result.js';
import type { Codec } from '../transport/codec.js';
import type { Change } from '../transport/link.js';
import type { Endpoint, PrepareOptions, Session } from '../transport/session.js';
import type { WatchOptions } from '../types.js';
import { Dependencies } from './dependencies.js';
import { type Alteration, altered, withVariables } from './describe.js';
import { keyOf } from './key.js';
import { type BaseLists, baseListsOf, fillLists } from './patch.js';
import { share } from './share.js';

export type ReaderOptions = WatchOptions<object> & PrepareOptions & Endpoint;

/** The options that decide what data a query has. */
export function dataKeyOf(document: Document, options: ReaderOptions): string {
  const { variables = {}, operationName, extensions, endpoint, headers, clientHeaders } = options;
  const { fragment, exactPage, maxAge } = options;
  const request = [variables, operationName, extensions, endpoint, headers, clientHeaders];
  return textOf(document) + keyOf([request, fragment, exactPage, maxAge]);
}

/** Whether it is more than the write of some watch's fetch. */
export const mayOvertake = ({ depth, cause, changed }: Change): boolean =>
  !depth || !!cause || !!changed?.includes(MUTATED);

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
  /** What interceptors did to its last request. */
  alteration: Alteration | undefined;
  /** Heard, and not yet dealt with. */
  changes: Change[] = [];
  readonly session: Session;
  readonly document: Document;
  readonly options: ReaderOptions;
  partition: string | undefined;
  generation: string | undefined;
  /** Reads, and what is done with them, happen one at a time. */
  readonly inTurn = createTurns();
  /** The JSON of `#readData`. Empty if that was put together from parts, and undefined after a miss. */
  #text: string | undefined;
  /** What the last read gave, and its long lists. */
  #readData: unknown;
  #lists: BaseLists = new Map();
  #confirmedData: unknown;
  readonly #dependencies = new Dependencies();
  #isReading = false;
  #isAlteredAnew = false;
  /** `data` is an answer that the cache has yet to give back. */
  #isAdopted = false;

  constructor(session: Session, document: Document, options: ReaderOptions, earlier?: Snapshot) {
    this.session = session;
    this.document = document;
    this.options = options;
    if (!earlier) return;
    // Its errors, and what was not to be stored, are not for another watch.
    this.pages = earlier.pages.map(({ variables }) => ({ variables }));
    this.data = earlier.data;
  }

  /** Nothing that the page has heard of can have changed it. */
  get isCurrent(): boolean {
    if (this.#isAdopted) return !this.changes.some(mayOvertake);
    return !this.#isReading && !this.changes.some(this.concerns);
  }

  /** What no watch caused may call for a fetch, even if it has been read. */
  readonly concerns = (change: Change): boolean =>
    this.isOutdatedBy(change.depth ? change : { ...change, commit: Infinity });

  readonly isOutdatedBy = ({ changed, source, commit = Infinity }: Change): boolean => {
    const { seen } = this.reply;
    const isRead = seen && seen.source === source && commit <= seen.commit;
    return !changed || this.#isReading || (!isRead && this.#dependencies.hasAny(changed));
  };

  /** An answer that says just what the last read did need not be parsed. */
  parsed(body: string): object | undefined {
    const isSame = this.#text && body.trimEnd() === `{"data":${this.#text}}`;
    return isSame ? { data: this.#readData } : undefined;
  }

  /** Takes the origin's answer, whose text is `body`, for what the next read will give. */
  adopt({ data, extensions }: Result, body: string): void {
    this.#isAdopted = true;
    this.data = this.#readData = data;
    this.#lists = new Map();
    this.#text = extensions ? '' : body.trimEnd().slice('{"data":'.length, -1);
    this.miss = this.partial = undefined;
    this.reply = { ...this.reply, stale: false, expiresAt: Infinity, barredAt: Infinity };
  }

  endsWith({ cause }: Change): boolean {
    return cause === 'user';
  }

  alter(alteration: Alteration | undefined): void {
    this.#isAlteredAnew ||= keyOf(alteration) !== keyOf(this.alteration);
    this.alteration = alteration;
  }

  /** The origin has answered its request. If interceptors made that another partition's, the watch goes on there. */
  followRequest(): void {
    if (this.#isAlteredAnew) this.partition = undefined;
    this.#isAlteredAnew = false;
  }

  /** Also gives `others`, further pages, as the cache knows them. */
  async call(others: WatchPage[] = []): Promise<[ReadCall, Codec, WatchPage[]]> {
    const { session, options, alteration } = this;
    const { fetchPolicy } = options;
    const [own, codec] = await session.prepare(this.document, options);
    const asSent = (page: WatchPage) =>
      alteration && page.variables ? { ...page, variables: withVariables(page.variables, alteration) } : page;
    const call = { ...own, optimistic: true, watch: true, fetchPolicy, pages: this.pages.map(asSent) };
    return [alteration ? altered(call, alteration) : call, codec, others.map(asSent)];
  }

  /** Says whether `data` is new. With `state`, the reply has a verdict. It never rejects. */
  async read(state?: WatchState): Promise<boolean> {
    const { reply: last } = this;
    const before = this.#text;
    if (!last.optimistic) this.#confirmedData = this.data;
    this.#isReading = true;
    this.readAt = this.session.now();
    this.#text = this.miss = this.partial = undefined;
    // An adopted answer stands during its read-back, for whoever asked for it.
    if (!this.#isAdopted) [this.reply, this.asker] = [{}, this.session.asker()];
    try {
      return await this.#load(state, last, before);
    } catch (error) {
      this.miss = toException(error, 'CACHE_MISS');
      this.data = this.#confirmedData;
      return !!last.optimistic;
    } finally {
      if (this.reply === last) this.reply = {};
      this.#isReading = this.#isAdopted = false;
    }
  }

  /** Throws on a miss. `last` and `before` are the previous read's reply and text. */
  async #load(state: WatchState | undefined, last: Partial<ReadReply>, before?: string): Promise<boolean> {
    const { session, pages, partition, options } = this;
    const { fetchPolicy, refetchPolicy = fetchPolicy } = options;
    const [call, codec] = await this.call();
    this.key = dataKeyOf(this.document, options);
    // Data that is read only once is not worth the cache's remembering it.
    const base = before === undefined || this.#isAdopted ? undefined : (last.base ?? '');
    const pageCount = refetchPolicy === 'cache-only' ? undefined : last.pageCount;
    const reply = await session.read({ ...call, state, partition, base, pageCount });
    if (!reply) throw coded('CACHE_MISS', 'No service worker');
    this.partition ??= reply.partition;
    this.generation = reply.generation;
    // The pages that were cut off stay shown, and a refresh brings them again.
    this.reply = reply.isCut ? { ...reply, pageCount, loaded: last.loaded } : reply;
    if (!reply.hasGaps) this.#dependencies.clear();
    this.#dependencies.add(reply.dependencies);
    this.pages = pages.map(({ variables }, index) => ({ variables, answer: reply.answers?.[index] }));

    const parse = (text?: string) => text && codec.parse(text, 'data');
    if (reply.miss) this.partial = parse(reply.data);
    if (reply.miss || reply.isCut) throw reply.miss ?? coded('CACHE_MISS', 'The list has changed.');
    // Only a text without gaps tells whether the data is the same.
    const text = reply.hasGaps ? '' : reply.data;
    const lacksList = reply.lists?.some(({ path }) => !this.#lists.has(`${path}`));
    let isNew = before === undefined;
    if (!text || text !== before || lacksList) {
      const same = session.config.scalars?.same;
      const parsed = parse(reply.data);
      fillLists(parsed, this.#lists, reply.lists);
      const data = share(this.#readData, parsed, same);
      isNew ||= data !== this.#readData;
      if (isNew)
        this.data = this.#readData = this.data === this.#readData ? data : share(this.data, data, same);
      this.#lists = baseListsOf(this.#readData, reply.lists);
    }
    this.#text = text || (isNew ? '' : before);
    return isNew;
  }
}

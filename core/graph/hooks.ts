/** The slots that features fill in the graph. Each may stay empty. */

import type { QueryAnswer } from '../contracts/backend.js';
import type { Caller } from '../contracts/call.js';
import type { Operation, PlanField } from '../contracts/plan.js';
import type { Row } from '../contracts/store.js';
import type { Freshness, Order, Stamp } from '../contracts/time.js';
import type { Ledger } from '../records/ledger.js';
import type { QueryResult } from '../records/normalize/query-result.js';
import type { Naming, Normalized } from '../records/normalize/types.js';
import type { ReadHooks, Reading, ReadOptions, RecordSource } from '../records/read/source.js';
import type { Payload } from '../records/updates.js';
import type { Fields, Pages, Value } from '../records/values.js';
import type { FeedPosition, Miss, Port, ReadCall, ReadReply, Update, WatchReason } from '../wire/index.js';
import type { Dependencies } from './dependencies.js';
import type { Partition } from './partition.js';
import type { Space } from './space.js';
import type { State } from './state.js';
import type { Transaction } from './transaction.js';
import type { OwnRequestLog } from './user/ask.js';

export interface Hooks extends ReadHooks {
  /** A page that was sent for a `refetch` starts its list afresh. */
  pageOf?(field: PlanField, value: Value, order: Order, reason?: WatchReason): Pages | undefined;
  /** Sees each query's answer before it is written. It says true if it takes over the writing. */
  onAnswer?(taken: TakenAnswer): boolean;
  /** A watch's own fetch has been written. */
  onRefetched?(hasChanged: boolean): void;
  feed?: ChangeFeed;
  revalidation?: RevalidationHooks;
  layers?: OptimisticLayers;
  /** While a series is open: the id under which its mutations are noted as unanswered, until it is closed. */
  series?: string | undefined;
  inspection?: Inspection;
  responses?: ResponseLimit;
  /** Sees each whole answer to a query. */
  onNormalized?: ((normalized: Normalized) => void) | undefined;
  /** After a cached page has answered a call that wants it joined. */
  rejoin?(space: Space, pages: readonly [owner: string, field: PlanField][], stamp: Stamp): void;
  /** Each runs within a mutation's transaction. What it returns runs after the commit. */
  readonly onMutation: Map<string, (write: MutationWrite) => (() => Promise<void>) | undefined>;
}

export interface Whose {
  readonly partition: Partition;
  readonly state: State;
}

/** Each runs within a write's transaction, or a read's. */
export interface RevalidationHooks {
  /** Gives the records to merge. */
  onAnswer(space: Space, taken: TakenAnswer, result: QueryResult): ReadonlyMap<string, Fields>;
  onMutation(ended: EndedMutation): void;
  isAnsweredSince(session: Whose, operation: Operation, order: Order): boolean;
  /** A mutation is so recent that a replica may not know of it yet. */
  mayLag(): boolean;
}

export interface ResponseLimit {
  use(space: string, key: string): void;
  /** Runs within the transaction that stores a whole response. What it returns runs after the commit. */
  add(space: Space, key: string, row: Row): (() => Promise<void>) | undefined;
}

export interface ChangeFeed extends Pick<Port, 'subscribe'> {
  readonly position: FeedPosition;
  /** Tells the inspector that the log has grown. */
  announceLog(): void;
  /** Without `changed`, anything may have. */
  announce(changed?: Dependencies, depth?: number, commit?: number): void;
  /** A subscription is back after a gap. */
  announceReconnect(): void;
  /** Pages are to read again, to fetch again after a login, or to start again for another user. */
  announceUser(effect: 'trust' | 'login' | 'user', turn: string): void;
}

export interface Inspection extends OwnRequestLog {
  /** Adds what the ledger and the other records say of a miss. */
  explain(
    reading: Reading,
    source: RecordSource,
    operation: Operation,
    options: ReadOptions,
  ): Miss | undefined;
  /** What made the mark that a read met at `place`. */
  blame(
    order: Order,
    place: Reading['staleAt'],
    ledger: Ledger,
    staleBefore: Order | undefined,
  ): Freshness['markedBy'];
  /** A watch has read, in this many milliseconds. */
  onRead(read: WatchRead, duration: number): void;
  /** A request's user is known from here on. */
  onOpen(caller: Caller, partition: Partition): void;
  /** A query begins its way through the pipeline. */
  onQuery(caller: Caller, operation: Operation): void;
  /** Its answer is being written, and does or does not replace a stored value with another. */
  onWritten(caller: Caller, isChanged: boolean): void;
  /** The user has changed. */
  forget(): void;
}

export interface WatchRead {
  readonly caller: Caller;
  readonly operation: Operation;
  readonly call: ReadCall;
  readonly reply: ReadReply;
  readonly found: Pick<Reading, 'freshness'> &
    Partial<Pick<Reading, 'staleAt'>> & { readonly whole?: unknown; readonly ledger: Ledger | null };
}

export interface OptimisticLayers {
  /** Grows with every change. */
  readonly revision: number;
  readonly isEmpty: boolean;
  /** The mutation that was staged under this id has arrived, and will end its layer. */
  claim(id: string): StagedMutation | undefined;
  /** The real result is in place, so the layer must not show beside it. */
  settle(id: string): void;
  end(id: string): void;
  /** `source` as this partition sees it with the layers on top. */
  over(source: RecordSource, partition: Partition): RecordSource;
}

export interface StagedMutation {
  /** To apply for real once the mutation is answered. */
  readonly updates: readonly Update[] | undefined;
  /** It stays when its mutation fails, to be sent again. */
  readonly isQueued?: boolean;
}

/** A query's answer on its way into a partition. */
export interface TakenAnswer {
  readonly partition: Partition;
  readonly operation: Operation;
  readonly answer: QueryAnswer;
  /** The state and the store's count of evictions when the query arrived. */
  readonly generation: string;
  readonly evictions: number;
  readonly caller: Caller;
  result: () => QueryResult | undefined;
}

export interface MutationWrite {
  readonly naming: Naming;
  readonly partition: Partition;
  readonly transaction: Transaction;
  readonly changed: Dependencies;
  readonly order: Order;
  /** The order that a query would have got when it was sent. */
  readonly sentAt: Order;
  readonly payload: Payload;
  readonly staged: StagedMutation | undefined;
  readonly normalized: Normalized;
  /** What the store held of its records before it. */
  readonly before: ReadonlyMap<string, Fields | null | undefined>;
  /** Its values go into the session's partition. */
  readonly isWritten: boolean;
  /** For the marks that declared updates would have spared. */
  readonly causeIfUndeclared: string;
}

/** A mutation that may have run, or a subscription's event, whether or not its answer could be read. */
export interface EndedMutation extends Omit<MutationWrite, 'payload' | 'normalized'> {
  readonly operation: Operation | undefined;
  /** When it was sent, by the device's clock. */
  readonly sentTime: number;
  readonly payload: Payload | undefined;
  readonly records: ReadonlyMap<string, Fields>;
}

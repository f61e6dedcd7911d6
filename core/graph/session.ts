/** One request's or message's view of the graph: its partition, as of the moment that it arrived. */

import type { Caller } from '../contracts/call.js';
import type { Freshness, Lifetime, Order } from '../contracts/time.js';
import type { Facts } from '../document/facts.js';
import { privateLifetime, varyOf } from '../http/request/cache-control.js';
import type { Naming } from '../records/normalize/types.js';
import { orderAfter } from '../records/stamp.js';
import { EVERYONE } from '../wire/index.js';
import type { Graph } from './graph.js';
import type { Partition } from './partition.js';
import type { State } from './state.js';
import type { User } from './user/registry.js';
import { storesInDoubt } from './user/standing.js';

export class GraphSession {
  readonly graph: Graph;
  readonly caller: Caller;
  readonly user: User;
  readonly state: State;
  readonly naming: Naming;
  /** The store's count when the request arrived. */
  readonly evictions: number;
  readonly unavailable: string | undefined;
  /** An answer's `Vary` may move it. */
  partition: Partition;
  #isCurrent = true;

  /**
   * Rejects if the store cannot be read. With `as`, it is about the user and not for a page, so it asks nothing. A
   * name there stands in for the current one.
   */
  static async open(graph: Graph, caller: Caller, as?: string | true): Promise<GraphSession> {
    const user = await (as ? graph.users.registry.peek(caller) : graph.users.identify(caller));
    const { facts } = graph.plannerFor(caller.endpoint);
    let partition = await graph.partitions.of(caller, facts.vary, user.owner);
    if (typeof as === 'string' && as !== (partition.name ?? EVERYONE))
      partition = await graph.partitions.of(caller, facts.vary, { ...user.owner, scope: as });
    return new GraphSession(graph, user, facts, partition);
  }

  private constructor(graph: Graph, user: User, facts: Facts, partition: Partition) {
    const { rules, globalIds, requireScope } = graph.config;
    const { caller, state } = user;
    this.user = user;
    this.graph = graph;
    this.caller = caller;
    this.state = state;
    this.partition = partition;
    this.naming = {
      rules,
      globalIds,
      facts,
      vault: graph.vaultFor(state),
      pageOf: (field, value, order) => graph.hooks.pageOf?.(field, value, order, caller.hints.watch),
      onFault: (code, error) => graph.events.fault(code, error),
      onWarning: (code, message) => graph.events.warn(code, message),
    };
    graph.hooks.inspection?.onOpen(caller, partition);
    this.evictions = graph.database.evictions;
    if (state.passThrough) this.unavailable = 'it is switched to pass-through';
    else if (this.doubt && !storesInDoubt(user)) this.unavailable = this.doubt;
    else if (requireScope && !partition.name)
      this.unavailable = 'requireScope is set, and there is no scope yet';
  }

  /** Why nothing may be read, not even when the origin fails. */
  get doubt(): string | undefined {
    return this.user.standing === 'doubt' ? 'the user may have changed' : undefined;
  }

  get isStrict(): boolean {
    return this.graph.config.strictCacheControl === true;
  }

  /** Whether this is sure enough to be the caller's to show before the origin has failed. It may wait to find out. */
  mayShowFirst(freshness: Freshness): Promise<boolean> {
    return this.graph.users.mayShowFirst(this.user, freshness).catch(() => false);
  }

  /** True once: the store was looked at when the session opened. */
  takeCurrent(): boolean {
    const isCurrent = this.#isCurrent;
    this.#isCurrent = false;
    return isCurrent;
  }

  nextOrder(): Order {
    this.#isCurrent = false;
    return orderAfter(this.state.order, 'query');
  }

  async admit(headers: Headers): Promise<Lifetime | undefined> {
    const { graph, caller } = this;
    const { facts } = this.naming;
    const vary = varyOf(headers);
    if (vary.includes('*') || !facts.learnVary(vary)) return undefined;
    if (vary.some((name) => caller.request.headers.has(name)))
      this.partition = await graph.partitions.of(caller, facts.vary, this.user.owner);
    facts.learn('requests');
    return privateLifetime(headers, graph.config.now(), this.isStrict);
  }
}

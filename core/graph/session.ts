/** One request's or message's view of the graph: its partition, as of the moment that it arrived. */

import type { Caller } from '../contracts/call.js';
import type { Lifetime, Order } from '../contracts/time.js';
import type { Facts } from '../document/facts.js';
import { privateLifetime, varyOf } from '../http/request/cache-control.js';
import type { Naming } from '../records/normalize/types.js';
import { orderAfter } from '../records/stamp.js';
import type { Graph } from './graph.js';
import type { Partition } from './partition.js';
import type { State } from './state.js';

export class GraphSession {
  readonly graph: Graph;
  readonly caller: Caller;
  readonly state: State;
  readonly naming: Naming;
  /** The store's count when the request arrived. */
  readonly evictions: number;
  readonly unavailable: string | undefined;
  /** An answer's `Vary` may move it. */
  partition: Partition;
  #isCurrent = true;

  /** Rejects if the store cannot be read. `scope` stands in for the current one. */
  static async open(graph: Graph, caller: Caller, scope?: string): Promise<GraphSession> {
    const state = await graph.state(caller);
    const { facts } = graph.plannerFor(caller.endpoint);
    return new GraphSession(
      graph,
      caller,
      state,
      facts,
      await graph.partitions.of(caller, facts.vary, scope ?? state.scope),
    );
  }

  private constructor(graph: Graph, caller: Caller, state: State, facts: Facts, partition: Partition) {
    const { rules, globalIds, requireScope } = graph.config;
    this.graph = graph;
    this.caller = caller;
    this.state = state;
    this.partition = partition;
    this.naming = {
      rules,
      globalIds,
      facts,
      pageOf: (field, value, order) => graph.hooks.pageOf?.(field, value, order, caller.hints.watch),
      onFault: (code, error) => graph.events.fault(code, error),
      onWarning: (code, message) => graph.events.warn(code, message),
    };
    graph.hooks.inspection?.onOpen(caller, partition);
    this.evictions = graph.database.evictions;
    if (state.passThrough) this.unavailable = 'it is switched to pass-through';
    else if (state.isHeld) this.unavailable = 'a login is under way';
    else if (requireScope && !partition.scope)
      this.unavailable = 'requireScope is set, and there is no scope yet';
  }

  get isStrict(): boolean {
    return this.graph.config.strictCacheControl === true;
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
      this.partition = await graph.partitions.of(caller, facts.vary, this.state.scope);
    facts.learn('requests');
    return privateLifetime(headers, graph.config.now(), this.isStrict);
  }
}

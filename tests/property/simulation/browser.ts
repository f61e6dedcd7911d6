/** Cores on one store, with every answer that they give judged on its way out. */

import type { Cache, Store } from '../../../core/index.js';
import type { Message, Notice, ReadCall, ReadReply } from '../../../core/wire/index.js';
import { connect } from './connection.js';
import { Fields } from './fields.js';
import { Harm } from './harm.js';
import type { Setup } from './history.js';
import { type Call, Network } from './network.js';
import { Oracle, type Reading } from './oracle.js';
import { Random } from './random.js';
import { Scheduler } from './scheduler.js';
import { randomSchema } from './schema.js';
import type { Life, Source, Viewer } from './sightings.js';
import type * as Subject from './subject.js';
import { parseAnswer, World } from './world.js';

export interface Core extends Life {
  cache: Cache;
  /** Rejects the calls that it has not answered. */
  kill(): void;
  killed: Promise<never>;
}

export type Counts = Record<string, number>;

export const ENDPOINT = 'https://app.test/graphql';
const MAX_CALLS = 400;
const never = () => new Promise<never>(() => {});

export class Browser {
  readonly scheduler = new Scheduler();
  readonly lines: string[] = [];
  readonly violations: string[] = [];
  readonly listeners = new Set<(notice: Notice) => void>();
  readonly harm = new Harm({
    violate: (message) => this.violate(message),
    count: (name) => this.count(name),
    now: () => this.scheduler.now(),
  });
  readonly cores: Core[];
  readonly world: World;
  readonly oracle: Oracle;
  readonly network: Network;
  readonly disk: Store;
  /** Who is logged in, where that goes by a cookie. */
  cookie: string | undefined;
  wasWiped = false;
  hasEvicted = false;
  hasDrifted = false;
  outage = { calls: 'commit', after: 0, count: 0 };
  /** The last moment at which something happened that may cost the cache what it had. */
  disturbedAt = 0;
  readonly #subject: typeof Subject;
  readonly #setup: Setup;
  readonly #counts: Counts;
  readonly #random: Random;
  readonly #calls: Call[] = [];

  constructor(subject: typeof Subject, setup: Setup, counts: Counts) {
    this.#subject = subject;
    this.#setup = setup;
    this.#counts = counts;
    this.#random = new Random(setup.seed);
    this.world = new World(randomSchema(setup.schema).schema, setup.seed, setup.hasNullIds);
    this.oracle = new Oracle(this.world, setup.maxAge);
    const { world, oracle, harm, scheduler } = this;
    this.network = new Network({
      world,
      oracle,
      harm,
      scheduler,
      setup,
      log: (line) => this.log(line),
      onChange: () => this.disturb(),
    });
    this.disk = subject.memoryStore({ maxBytes: setup.maxBytes });
    this.cores = Array.from({ length: setup.cores }, () => this.start());
  }

  log(line: string): void {
    this.lines.push(line);
  }

  count(name: string): void {
    this.#counts[name] = (this.#counts[name] ?? 0) + 1;
  }

  violate(message: string): void {
    this.violations.push(message);
    this.log(`!! ${message}`);
  }

  disturb(): void {
    this.disturbedAt = this.scheduler.now();
  }

  start(): Core {
    const { knowsSchema, schema, joinsPages, rewriting, maxAge, store, slowness } = this.#setup;
    const { promise: killed, reject } = Promise.withResolvers<never>();
    killed.catch(() => {});
    const core = {
      faults: [],
      isDead: false,
      killed,
      kill: () => reject(new TypeError('stopped')),
    } as unknown as Core;
    const wait = () =>
      slowness > 0 && this.#random.oneIn(2) ? this.scheduler.pause(this.#random.below(slowness)) : undefined;
    core.cache = this.#subject.createCache({
      schema: knowsSchema ? randomSchema(schema).sdl : undefined,
      policies: joinsPages
        ? { [this.world.root.__typename]: { fields: { page: { pagination: { args: ['offset'] } } } } }
        : undefined,
      rewrite: rewriting !== 'off',
      maxAge,
      store: connect(this.disk, {
        kind: store,
        codec: this.#subject,
        delay: () => (core.isDead ? never() : wait()?.then(() => (core.isDead ? never() : undefined))),
        check: (call) => this.#checkOutage(core, call),
        onEviction: () => {
          this.count('evictions by size');
          this.log('the store evicts');
          this.hasEvicted = true;
          this.disturb();
          this.oracle.removals.push({ from: this.disturbedAt, to: this.disturbedAt });
        },
      }),
      fetch: (request) => {
        const call = this.#calls[Number(request.headers.get('x-request-id'))];
        const user = this.cookie ?? call.user;
        return core.isDead
          ? never()
          : this.network.fetch(request, call, { user, partition: call.partition.replace(call.user, user) });
      },
      onEvent: (event) => {
        if (event.type === 'fault' && core.faults.length === 0 && !this.wasWiped)
          this.violate(`A fault without a cause: ${JSON.stringify(event)}`);
      },
    });
    let delivered: Promise<unknown> = Promise.resolve();
    core.cache.port.subscribe((notice) => {
      if (!core.isDead && this.listeners.size > 0)
        delivered = delivered.then(wait).then(() => this.broadcast(notice));
    });
    return core;
  }

  broadcast(notice: Notice): void {
    for (const listener of [...this.listeners]) listener(notice);
  }

  /** Runs that many rounds. If the cores come to rest, all that they were given is committed or lost. */
  async run(rounds = Infinity): Promise<boolean> {
    if (!(await this.scheduler.run(rounds))) return false;
    const now = this.scheduler.now();
    for (const { source } of this.network.exchanges) {
      if (source.givenAt > now || source.life.isDead) continue;
      source.heardAt = Math.min(source.heardAt, now);
      source.settledAt = Math.min(source.settledAt, now);
    }
    return true;
  }

  /** Gives the response, whose body is spent, and its text. */
  async handle(core: Core, request: Request, asked: Omit<Call, 'label' | 'life' | 'calledAt'>) {
    // Such a loop may never give the scheduler a turn.
    if (this.#calls.length >= MAX_CALLS) {
      this.violate('The requests do not come to rest.');
      return never();
    }
    const call: Call = {
      ...asked,
      label: `#${this.#calls.length}`,
      life: core,
      isHeldBack: request.headers.get('gqlbox-hints')?.includes('"inRefresh":true'),
      calledAt: this.scheduler.now(),
    };
    request.headers.set('x-request-id', `${this.#calls.push(call) - 1}`);
    const { label, partition, policy, query, variables, fate, held } = call;
    const hints = request.headers.get('gqlbox-hints')?.replace(/"(staged|after)":"[^"]*"/g, '$1') ?? '';
    this.log(
      `${label} ${partition} core ${this.cores.indexOf(core)} ${policy} ${hints} (${fate}, held: ${held}) ${query} ${JSON.stringify(variables)}`,
    );
    try {
      const response = await Promise.race([core.cache.handle(request), core.killed]);
      this.#hear(call);
      const text = await response.text();
      const status = response.headers.get('cache-status') ?? '';
      this.log(`${label} -> ${status} ${text}`);
      if (status.includes('; hit')) this.#judgeHit(call, status, text);
      else if (response.status < 502) this.#judgeForwarded(call, text);
      else if (response.status !== (policy === 'cache-only' ? 504 : 502))
        this.violate(`${label} got the status ${response.status}.`);
      return { response, text, call };
    } catch (error) {
      if (!core.isDead) this.#hear(call);
      // A watch aborts its request when the user changes.
      if (error !== request.signal.reason && !/^(offline|stopped)$/.test((error as Error).message))
        this.violate(`${label} failed: ${(error as Error).stack}`);
      this.log(`${label} rejects`);
      throw error;
    }
  }

  async send(core: Core, viewer: Viewer, message: Message): Promise<unknown> {
    const startedAt = this.scheduler.now();
    const reply = await Promise.race([core.cache.port.send(message), core.killed]);
    const reading = { ...viewer, life: core, startedAt };
    if (message.op === 'read') this.#judgeRead(message, reply as ReadReply, reading);
    if (message.op === 'readMany')
      for (const [index, call] of message.calls.entries())
        this.#judgeRead(call, (reply as any)[index].value, reading);
    return reply;
  }

  #judgeRead(
    call: ReadCall,
    reply: ReadReply | undefined,
    reading: Viewer & { life: Life; startedAt: number },
  ): void {
    if (!reply?.data) return;
    const { data, stale, optimistic, merged, errors } = reply;
    this.log(`read ${reading.partition} ${call.query} ${call.variables} -> ${stale ? 'stale ' : ''}${data}`);
    // A watch is given back the nulls of a refusal, with its errors. They stand for no value.
    if (JSON.stringify(errors ?? []).includes('complexity')) return;
    if (optimistic) this.count('optimistic reads');
    if (merged) this.count('joined lists');
    this.judge('A read', call.query, JSON.parse(call.variables ?? '{}'), parseAnswer(data), {
      ...reading,
      stale,
      optimistic,
      merged,
    });
  }

  #checkOutage(core: Core, call: string): void {
    const { outage } = this;
    if (call !== outage.calls || outage.count === 0 || outage.after-- > 0) return;
    outage.count--;
    core.faults.push(this.scheduler.now());
    this.count('store faults');
    this.log(`a ${call} fails`);
    this.disturb();
    throw new Error('The store is broken.');
  }

  #hear(call: Call): void {
    for (const { source, call: own } of this.network.exchanges) {
      // A query that was answered from the cache may have its refresh under way.
      if (own !== call || source.givenAt === Infinity || call.policy === 'cache-and-network') continue;
      source.heardAt = Math.min(source.heardAt, this.scheduler.now());
      if (source.kind === 'mutation') source.settledAt = source.heardAt;
    }
  }

  #judgeHit(call: Call, status: string, text: string): void {
    const [stale, optimistic] = [status.includes('; stale'), status.includes('; optimistic')];
    const { label, policy, query, variables, calledAt } = call;
    const isFallback = status.includes('; fallback');
    this.count(stale ? 'stale hits' : status.includes('detail=http') ? 'whole hits' : 'normalized hits');
    if (isFallback) {
      this.count('fallbacks');
      this.harm.checkFallback(call);
    }
    if (policy === 'network-only' || policy === 'no-cache' || (policy === 'network-first' && !isFallback))
      this.violate(`${label} was answered from the cache under ${policy}.`);
    if (stale && !isFallback && policy !== 'cache-only' && policy !== 'cache-and-network')
      this.violate(`${label} got stale data though the origin was there.`);
    const { data, ...others } = parseAnswer(text);
    if (Object.keys(others).length > 0) this.violate(`${label} has more than data.`);
    this.judge(label, query, variables, data, {
      ...call,
      startedAt: calledAt,
      stale,
      optimistic,
      merged: false,
    });
  }

  judge(
    label: string,
    query: string,
    variables: Record<string, unknown>,
    data: unknown,
    reading: Reading,
  ): void {
    const fault = this.oracle.judge(
      new Fields(this.world.schema, this.world.parse(query), variables),
      data,
      reading,
    );
    if (fault) this.violate(`${label} is wrong: ${fault}.`);
  }

  /** It is the origin's own text, from this request or an identical one that no mutation has overtaken. */
  #judgeForwarded(call: Call, text: string): void {
    const { exchanges } = this.network;
    const isOvertaken = ({ sentAt }: Source) =>
      exchanges.some(
        ({ source }) =>
          source.kind === 'mutation' &&
          source.user === call.user &&
          source.givenAt > sentAt &&
          source.heardAt < call.calledAt &&
          (source.life === call.life || source.life.faults.length === 0),
      );
    const matches = exchanges.filter(
      ({ expected, call: other }) =>
        expected === text && other.query === call.query && other.partition === call.partition,
    );
    if (call.fate === 'fails after running' && matches.length > 0) this.count('failures after running');
    if (matches.some((exchange) => exchange.call === call)) this.count('forwarded answers');
    else if (matches.some(({ source }) => source.kind === 'query' && !isOvertaken(source)))
      this.count('shared answers');
    else if (!this.harm.explains(call, text)) this.violate(`${call.label} is not what the origin said.`);
  }
}

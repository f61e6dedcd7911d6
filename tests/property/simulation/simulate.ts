/** Plays one history, and throws its story if a promise was broken. */

import {
  type Asked,
  checkMemory,
  checkReadable,
  checkWatches,
  type Question,
  type Watched,
} from './at-rest.js';
import { Browser, type Counts } from './browser.js';
import { randomDocument, VARIABLES } from './documents.js';
import type { History, Step } from './history.js';
import type { Span } from './oracle.js';
import { randomSchema } from './schema.js';
import type { Source } from './sightings.js';
import type * as Subject from './subject.js';
import { PROMPT, Tab } from './tab.js';

const RENAME = 'mutation { a { __typename id name } }';
const WARM_UP = ([0, 1, 2] as const).map(
  (query): Step => ({
    do: 'query',
    tab: 0,
    query,
    variables: 0,
    policy: 'cache-first',
    inOtherTier: false,
    ...PROMPT,
    rounds: Infinity,
    thenReads: false,
  }),
);
const MAX_READS = 4;
const LAYER_LIFETIME_MS = 20_000;

export async function simulate(
  subject: typeof Subject,
  history: History,
  counts: Counts = {},
): Promise<string[]> {
  const browser = new Browser(subject, history.setup, counts);
  const uninstall = browser.scheduler.install();
  try {
    await new Play(subject, browser, history).run();
  } finally {
    uninstall();
  }
  if (browser.violations.length > 0)
    throw new Error(
      [browser.violations[0], randomSchema(history.setup.schema).sdl, ...browser.lines].join('\n'),
    );
  return browser.lines;
}

class Play {
  readonly #subject: typeof Subject;
  readonly #browser: Browser;
  readonly #history: History;
  readonly #tabs: Tab[] = [];
  readonly #queries: string[];
  readonly #asked = new Map<string, Asked>();
  readonly #watches: Watched[] = [];
  /** What some page may have in its memory. */
  readonly #shown: Question[] = [];
  #unanswered = 0;
  #edits = 0;

  constructor(subject: typeof Subject, browser: Browser, history: History) {
    this.#subject = subject;
    this.#browser = browser;
    this.#history = history;
    this.#queries = history.setup.queries.map((seed) => randomDocument(browser.world.schema, 'query', seed));
  }

  async run(): Promise<void> {
    const browser = this.#browser;
    if (this.#history.setup.login === 'cookie') await this.#logIn(this.#tab(0), 'ann');
    for (const step of [...WARM_UP.slice(0, this.#history.setup.warmUp), ...this.#history.steps]) {
      await this.#take(step);
      await browser.run(step.rounds);
      if (step.thenReads) {
        this.#readAll();
        await browser.run(step.rounds);
      }
      if (step.rounds === Infinity && this.#shown.length > 0 && this.#isUntroubled())
        await this.#onceQuiet(async () => {
          checkMemory(browser, this.#shown);
          await checkWatches(browser, this.#watches);
        });
      if (browser.violations.length > 0) return;
    }
    browser.outage.count = 0;
    for (const tab of this.#tabs) tab?.feed.thaw();
    await browser.run();
    while (browser.network.held.length > 0) {
      browser.network.held.pop()?.();
      await browser.run();
    }
    // A watch whose read failed cannot know what it depends on.
    if (browser.cores.some(({ faults }) => faults.length > 0)) this.#wake();
    await this.#onceQuiet(() =>
      Promise.all([
        checkWatches(browser, this.#watches),
        checkReadable(browser, this.#asked.values(), [...this.#watches, ...this.#shown]),
      ]),
    );
  }

  #isUntroubled(): boolean {
    const { network, outage, cores } = this.#browser;
    return network.held.length + outage.count === 0 && cores.every(({ faults }) => faults.length === 0);
  }

  async #onceQuiet(check: () => Promise<unknown>): Promise<void> {
    const browser = this.#browser;
    browser.scheduler.elapse(LAYER_LIFETIME_MS);
    await browser.run();
    this.#track(check());
    await browser.run();
    if (this.#unanswered > 0) browser.violate('A call was never answered.');
  }

  /** Each read is judged on its way out. It may fail with its store or its core. */
  #readAll(): void {
    for (const [index, { tab, query, variables }] of [...this.#asked.values()].entries())
      if (index < MAX_READS) this.#track(tab.read(query, variables).catch(() => {}));
  }

  #tab(index: number): Tab {
    this.#tabs[index] ??= new Tab(this.#subject, this.#browser, index);
    return this.#tabs[index];
  }

  #track(call: Promise<unknown>): void {
    this.#unanswered++;
    call
      .catch((error) => this.#browser.violate(`A call threw: ${error.stack}`))
      .finally(() => this.#unanswered--);
  }

  async #take(step: Step): Promise<void> {
    const browser = this.#browser;
    const { world, oracle, scheduler, network } = browser;
    const tab = this.#tab('tab' in step ? step.tab : 0);
    if (!['query', 'mutate'].includes(step.do)) browser.log(JSON.stringify(step));
    switch (step.do) {
      case 'query':
        return this.#track(this.#query(tab, step));
      case 'mutate':
        return this.#track(this.#mutate(tab, step));
      case 'optimistic':
        return this.#track(this.#mutateOptimistically(tab, step));
      case 'drift':
        browser.hasDrifted = true;
        browser.disturb();
        return world.drift(step.seed, step.rarity);
      case 'release':
        return network.held.splice(step.which % (network.held.length || 1), 1)[0]?.();
      case 'watch': {
        const [query, variables] = [this.#queries[step.query], VARIABLES[step.variables]];
        const watch = tab.client.watch(query, { variables, fetchPolicy: step.policy }, () =>
          browser.count('watch results'),
        );
        this.#shown.push({ tab, query, variables });
        return void this.#watches.push({ tab, query, variables, watch });
      }
      case 'unwatch':
        return this.#watches.pop()?.watch.stop();
      case 'remember': {
        const [query, variables] = [this.#queries[step.query], VARIABLES[step.variables]];
        this.#shown.push({ tab, query, variables });
        return this.#track(tab.client.query(query, { variables }));
      }
      case 'feed':
        if (step.event === 'lose') tab.feed.losesNext = true;
        else tab.feed[step.event]();
        return;
      case 'fetchMore': {
        const paged = this.#watches.findLast(({ query }) => query.includes('page('));
        if (paged && this.#history.setup.joinsPages)
          this.#track(paged.watch.fetchMore({ variables: { offset: step.offset } }));
        return;
      }
      case 'write': {
        const source = this.#byHand(tab, (label) =>
          tab.client.store.writeFragment(`fragment F on ${step.type} { __typename id name }`, {
            data: { __typename: step.type, id: step.id, name: label },
          }),
        );
        const thing = { __typename: step.type, id: step.id, name: `${step.type}:${step.id}` };
        const seen = {
          source,
          owner: { thing, place: thing.name, isKeyed: true, isTyped: true },
          version: -1,
          isKept: true,
        };
        return oracle.record([
          { ...seen, call: 'id', value: `"${step.id}"` },
          { ...seen, call: 'name', value: `"${source.label}"` },
        ]);
      }
      case 'evict': {
        const source = this.#byHand(
          tab,
          () => tab.client.store.evict({ __typename: step.type, id: step.id }),
          oracle.removals,
        );
        return void oracle.evictions.push({ source, place: `${step.type}:${step.id}` });
      }
      case 'clear':
        return void oracle.clears.push(this.#byHand(tab, () => tab.client.store.clear(), oracle.resets));
      case 'wipe':
        return this.#wipe();
      case 'switchUser':
        return browser.cookie ? this.#logIn(tab, browser.cookie === 'ann' ? 'bob' : 'ann') : undefined;
      case 'clock':
        await browser.run();
        browser.disturb();
        return scheduler.step(step.seconds * 1000);
      case 'restart':
        return this.#restart(tab);
      case 'breakStore':
        browser.outage = { ...step };
    }
  }

  async #query(tab: Tab, step: Extract<Step, { do: 'query' }>): Promise<void> {
    const [query, variables] = [this.#queries[step.query], VARIABLES[step.variables]];
    const key = `${tab.viewer.partition} ${step.query} ${step.variables}`;
    const whole = (this.#history.setup.keepsWhole && step.query === 0) !== step.inOtherTier;
    if (!this.#asked.has(key)) this.#asked.set(key, { tab, query, variables, whole });
    if (this.#asked.get(key)!.whole !== whole) this.#asked.get(key)!.isMixed = true;
    const answer = await tab.fetch(query, variables, step, step.policy, whole);
    const status = answer?.response.headers.get('cache-status') ?? '';
    if (answer && /fwd=.*stored$/.test(status) && answer.text.startsWith('{"data"'))
      Object.assign(this.#asked.get(key)!, { fetched: { ...answer.call, text: answer.text } });
  }

  async #mutate(tab: Tab, step: Extract<Step, { do: 'mutate' }>): Promise<void> {
    const mutation = randomDocument(this.#browser.world.schema, 'mutation', step.document);
    const answer = await tab.fetch(mutation, {}, step);
    if (step.triesAgain && answer?.text.includes('"errors"')) await tab.fetch(mutation, {}, PROMPT);
  }

  async #mutateOptimistically(tab: Tab, { fate, held }: Extract<Step, { do: 'optimistic' }>): Promise<void> {
    const { oracle, scheduler } = this.#browser;
    const name = `optimistic ${oracle.layers.length}`;
    const layer = {
      ...tab.viewer,
      values: new Map(Object.entries({ 'A:1.id': '1', 'A:1.name': name })),
      endedAt: Infinity,
    };
    oracle.layers.push(layer);
    await tab.client.mutate(RENAME, {
      optimistic: { a: { __typename: 'A', id: '1', name } },
      headers: { 'x-trace-travel': JSON.stringify({ fate, held }) },
    });
    layer.endedAt = scheduler.now();
  }

  /** `spans` is told how long it took, since answers that overlap it need not be stored. */
  #byHand(tab: Tab, change: (label: string) => Promise<unknown>, spans?: Span[]): Source {
    const browser = this.#browser;
    const now = browser.scheduler.now();
    const source: Source = {
      ...tab.viewer,
      label: `edit ${this.#edits++}`,
      kind: 'hand',
      life: tab.core,
      ranAt: now,
      isUnclear: false,
      calledAt: now,
      sentAt: Infinity,
      givenAt: now,
      heardAt: Infinity,
      settledAt: Infinity,
      clock: browser.scheduler.clock,
      isUnwanted: false,
    };
    const span = { from: now, to: Infinity };
    spans?.push(span);
    browser.disturb();
    const end = (isDone: boolean) => {
      const at = browser.scheduler.now();
      source.sentAt = at;
      if (isDone) source.heardAt = source.settledAt = at;
      else if (source.life.faults.length === 0 && !source.life.isDead && !browser.wasWiped)
        browser.violate(`${source.label} was refused.`);
      // What the store refused may be applied later.
      if (isDone) span.to = at;
      browser.disturb();
    };
    this.#track(
      change(source.label).then(
        () => end(true),
        () => end(false),
      ),
    );
    return source;
  }

  /** A login is awaited, with a working store. Requests that are on their way stay so. */
  async #logIn(tab: Tab, user: string): Promise<void> {
    const browser = this.#browser;
    browser.outage.count = 0;
    // A frozen tab runs no code, so it shows nothing before it has heard.
    for (const each of this.#tabs) each?.feed.thaw();
    await browser.run();
    browser.cookie = user;
    this.#byHand(tab, () => tab.client.setScope(user), browser.oracle.resets);
    await browser.run();
    const peeked = this.#shown.map(({ tab, query, variables }) => tab.client.peek(query, { variables }));
    for (const result of [...this.#watches.map(({ watch }) => watch.current), ...peeked]) {
      if (JSON.stringify(result?.data ?? '').includes(user === 'ann' ? 'bob/' : 'ann/'))
        browser.violate('A watch shows the last user’s data.');
    }
  }

  /** The browser clears the site's data. A cookie would go with it. */
  async #wipe(): Promise<void> {
    const browser = this.#browser;
    const { disk, oracle, scheduler } = browser;
    if (browser.cookie) return;
    const drop = new Set(await disk.spaces());
    await disk.commit({ base: (await disk.head()).version, drop, rows: new Map() });
    const now = scheduler.now();
    oracle.resets.push({ from: now, to: now });
    browser.disturb();
    browser.wasWiped = true;
    this.#wake();
  }

  async #restart({ core, coreIndex }: Tab): Promise<void> {
    const browser = this.#browser;
    const wasIdle = await browser.run(1);
    if (!wasIdle || browser.network.held.length > 0) browser.disturb();
    browser.count(wasIdle ? 'restarts at rest' : 'restarts in mid-work');
    core.isDead = true;
    core.kill();
    browser.cores[coreIndex] = browser.start();
    // The next core must know of a mutation whose answer nobody will hear.
    for (const { source } of core.faults.length > 0 || browser.wasWiped ? [] : browser.network.exchanges) {
      if (source.kind !== 'mutation' || source.life !== core || source.givenAt < Infinity) continue;
      const life = browser.cores[coreIndex];
      browser.oracle.blindMutations.push({
        ...source,
        life,
        givenAt: source.sentAt,
        heardAt: browser.scheduler.now(),
      });
      browser.count('abandoned mutations');
    }
    if (!wasIdle || core.faults.length > 0) this.#wake();
  }

  /** No core can announce these changes. A page reads again when it is next shown, which this stands for. */
  #wake(): void {
    this.#browser.broadcast({
      gqlbox: 2,
      type: 'change',
      source: `wake ${this.#edits++}`,
      sequence: 1,
      depth: 1,
    });
  }
}

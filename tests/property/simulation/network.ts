/** The way to the origin and back, where requests are held, reordered, failed and cut. */

import { FAILURES, LATE_FAILURE_SHAPES, provesNothingRan } from './failures.js';
import { Fields } from './fields.js';
import { type Harm, isMutation } from './harm.js';
import type { Setup, Travel } from './history.js';
import type { Oracle } from './oracle.js';
import { hashOf } from './random.js';
import type { Scheduler } from './scheduler.js';
import { type Life, type Source, sightingsIn, type Viewer } from './sightings.js';
import { parseAnswer, type World } from './world.js';

/** A request as the app made it. */
export interface Call extends Viewer, Travel {
  label: string;
  life: Life;
  calledAt: number;
  query: string;
  variables: Record<string, unknown>;
  policy: string | undefined;
  /** A page of a refresh, which is written only with the last one, or not at all. */
  isHeldBack?: boolean;
}

export interface Exchange {
  call: Call;
  source: Source;
  isRewritten: boolean;
  /** What the origin would have said to the app's own text. */
  expected: string | undefined;
}

const FAILING_FIELDS = ['name', 'note', 'must', 'p', 'q'];

const json = (body: BodyInit, status = 200) =>
  new Response(body, { status, headers: { 'content-type': 'application/json' } });

export class Network {
  readonly exchanges: Exchange[] = [];
  /** Each lets one request or answer go on. */
  readonly held: (() => void)[] = [];
  readonly #parts;

  constructor(parts: {
    world: World;
    oracle: Oracle;
    harm: Harm;
    scheduler: Scheduler;
    setup: Setup;
    log(line: string): void;
    onChange(): void;
  }) {
    this.#parts = parts;
  }

  /** `viewer` is who the origin takes the caller for, which with a cookie may have changed since the call. */
  async fetch(request: Request, call: Call, viewer: Viewer): Promise<Response> {
    const { world, oracle, harm, scheduler, setup, log, onChange } = this.#parts;
    const { label, life, calledAt, fate } = call;
    const kind = isMutation(call) ? 'mutation' : 'query';
    const sentAt = scheduler.now();
    const { query, variables = {} } = (await request.json()) as {
      query: string;
      variables?: Record<string, unknown>;
    };
    if ([...request.headers.keys()].some((name) => name.startsWith('graphql-')))
      throw new Error('A hint reached the origin.');
    if (this.#refuses(call, query)) return this.#refuse(call, query, viewer);

    const source: Source = {
      ...viewer,
      label,
      kind,
      life,
      calledAt,
      sentAt,
      ranAt: Infinity,
      isUnclear: false,
      givenAt: Infinity,
      heardAt: Infinity,
      settledAt: Infinity,
      clock: 0,
      isUnwanted: call.policy === 'no-cache' || viewer.user !== call.user,
    };
    const exchange: Exchange = { call, source, isRewritten: query !== call.query, expected: undefined };
    this.exchanges.push(exchange);
    if (call.held === 'request') await this.#hold();

    source.ranAt = scheduler.now();
    harm.noteRun(call);
    const seed = hashOf(label, setup.seed);
    const execution = {
      document: world.parse(query),
      variables,
      viewer: viewer.partition,
      failing: fate === 'field fails' ? FAILING_FIELDS[seed % FAILING_FIELDS.length] : undefined,
      change: kind === 'mutation' ? { seed, seen: new Set<string>() } : undefined,
    };
    const body = world.execute(execution);
    if (kind === 'mutation' || body.includes(' at ')) onChange();
    if (fate === 'answered' || fate === 'field fails') {
      exchange.expected =
        query === call.query
          ? body
          : world.execute({ ...execution, document: world.parse(call.query), variables: call.variables });
      const fields = new Fields(world.schema, execution.document, variables);
      oracle.record(
        sightingsIn(world, fields, world.rootOf(execution), parseAnswer(body), source, {
          ...setup,
          isRewritten: exchange.isRewritten,
        }).map((sighting) => (call.isHeldBack ? { ...sighting, isKept: false } : sighting)),
      );
    } else if (kind === 'mutation') oracle.blindMutations.push(source);
    log(`${label} reaches the origin${query === call.query ? '' : ` as ${query}`}\n    ${body}`);

    if (call.held === 'answer') await this.#hold();
    if (life.isDead) return new Promise(() => {});
    if (call.held !== 'no') log(`${label} comes back`);
    Object.assign(source, { givenAt: scheduler.now(), clock: scheduler.clock });
    if (kind === 'mutation') onChange();
    if (fate === 'offline') throw new TypeError('offline');
    if (fate === 'status 502') return new Response('Bad Gateway', { status: 502 });
    if (fate === 'fails after running') {
      const failure = FAILURES[LATE_FAILURE_SHAPES[seed % LATE_FAILURE_SHAPES.length]];
      exchange.expected = failure.body;
      return json(failure.body!, failure.status);
    }
    if (fate !== 'cut') return json(body);
    return json(
      new ReadableStream({
        start: (controller) => controller.enqueue(new TextEncoder().encode(body.slice(0, body.length / 2))),
        pull: (controller) => controller.error(new TypeError('offline')),
      }),
    );
  }

  #refuses(call: Call, query: string): boolean {
    const { rewriting, sizeLimit } = this.#parts.setup;
    const takesOwnTextOnly =
      rewriting === 'refused' || (rewriting === 'refused in mutations' && isMutation(call));
    return call.fate === 'refused' || query.length > sizeLimit || (takesOwnTextOnly && query !== call.query);
  }

  #refuse(call: Call, query: string, { partition }: Viewer): Response {
    const { world, harm, setup, log, onChange } = this.#parts;
    const { status, body } = FAILURES[setup.refusal];
    const answerTo = (text: string) =>
      body ??
      world.execute({
        document: world.parse(text),
        variables: call.variables,
        viewer: partition,
        isTooComplex: true,
      });
    // Where every root field is skipped, none fails.
    const isCachesFault =
      !this.#refuses(call, call.query) && (!!body || answerTo(query).includes('"errors"'));
    log(
      `${call.label} is refused${query === call.query ? '' : ` as ${query}`}\n    ${status} ${answerTo(query)}`,
    );
    harm.noteRefusal({ call, shape: setup.refusal, text: answerTo(call.query), isCachesFault });
    // For all that the cache can tell, a mutation ran, or a field that it holds has failed.
    if (isMutation(call) ? !provesNothingRan(setup.refusal) : !body && !isCachesFault) onChange();
    return json(answerTo(query), status);
  }

  #hold(): Promise<void> {
    return new Promise((resume) => this.held.push(resume));
  }
}

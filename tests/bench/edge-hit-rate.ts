/**
 * `npm run bench -- edge-hit-rate`: what one mutation a second costs 100 reads a second, and how many come out wrong.
 * `GQLBOX_BASELINE`, the path of another build's `worker-cf/index.js`, adds that build.
 */

import { createYoga } from 'graphql-yoga';
import { createWorker } from '../../worker-cf/index.js';
import { invoke } from '../support/edge-node.js';
import { LocalObject } from '../support/edge-object.js';
import { createTasks } from '../support/edge-tasks.js';
import { StrictKv } from '../support/kv.js';

const BASELINE = process.env.GQLBOX_BASELINE;
const SECONDS = 20;
const WARM_UP_SECONDS = 2;
const lookUps = Array.from({ length: 90 }, (_, n) => `{ task(id: ${n + 1}) { id title votes } }`);
const lists = [
  '{ tasks { id title } }',
  '{ tasks(done: true) { id } }',
  '{ labels { id name } }',
  '{ size }',
  '{ stats { open } }',
];
/** A second's reads. Each look-up comes once, which is the worst for a hit rate. */
const READS = [...lists, ...lookUps, ...lists];
const VOTE = 'vote(id: 1) { id votes }';
const SCENARIOS: [name: string, field: string, options?: object][] = [
  ['An edit with a rule', VOTE, { invalidation: { mutations: { vote: {} } } }],
  ['An edit', VOTE],
  ['An edit that selects no id', 'vote(id: 1) { votes }'],
  ['A create', 'addTask(title: "New") { id }'],
  ['One that returns no entity', 'ping'],
  ['One that fails', 'forbidden { id }'],
];

async function measure(create: typeof createWorker, hasObject: boolean, field: string, options = {}) {
  const yoga = createYoga({ schema: createTasks(lookUps.length).schema, logging: false });
  let now = Date.now();
  const [kv, object] = [new StrictKv(() => now), new LocalObject()];
  const origin = 'https://origin.test/graphql';
  const worker = create({
    origin,
    maxAge: 3600,
    fetch: async (request) => yoga.fetch(request),
    now: () => now,
    log: false,
    ...options,
  });
  async function ask(query: string, address: string) {
    const env = { GQLBOX_KV: kv.bind(), GQLBOX_INVALIDATIONS: hasObject ? object.bind(worker) : undefined };
    const answer = await invoke(worker, env, '/graphql', { query }, { 'cf-connecting-ip': address });
    now += 1000 / READS.length;
    return answer;
  }
  const truthOf = async (query: string) =>
    (await yoga.fetch(`${origin}?${new URLSearchParams({ query })}`)).text();
  let [hits, wrong] = [0, 0];
  for (let second = -WARM_UP_SECONDS; second < SECONDS; second++) {
    await (await ask(`mutation { ${field} }`, '192.0.2.1')).idle();
    for (const query of READS) {
      const { isHit, body } = await ask(query, '192.0.2.2');
      if (second < 0 || !isHit) continue;
      hits++;
      wrong += Number(JSON.stringify(body) !== (await truthOf(query)));
    }
  }
  return `${Math.round(hits / SECONDS)}% / ${Math.round(wrong / SECONDS)}%`;
}

const baseline = BASELINE && (await import(BASELINE)).createWorker;
console.log(`| Hits / wrong answers | With the object | KV alone |${baseline ? ' The baseline |' : ''}`);
for (const [name, field, options] of SCENARIOS) {
  const cells = await Promise.all([
    measure(createWorker, true, field, options),
    measure(createWorker, false, field, options),
    ...(baseline ? [measure(baseline, true, field, options)] : []),
  ]);
  console.log(`| ${[name, ...cells].join(' | ')} |`);
}

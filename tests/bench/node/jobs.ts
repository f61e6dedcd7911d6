/** The jobs that run in Node: writing, reading, and the heap. */

import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { bundle } from '../../support/bundle.js';
import { interleave, median, medians, type Settings, stylesFor } from '../measure.js';
import { printProfile } from '../profile.js';
import { count, faster, type Row, within } from '../report.js';
import { STYLES, type Style } from '../world/documents.js';
import { relayDefinition } from '../world/relay-artifacts.js';

const OURS = ['gqlbox', 'gqlbox+schema'];
const PEERS = ['Relay', 'Graphcache', 'Apollo'];
const FLOOR = 'parsing only';
const STEPS = { write: 'Write', read: 'First read', repeat: 'Repeated read' };
const HEAP_ENTITIES = 10_000;
const MAX_BYTES = 3 * 1024 * 1024;

type Run = (contender: string, command: string, input: object) => Promise<unknown>;

/** Bundled as an app would be: minus each library's development checks. */
async function withRunners(names: string[], work: (run: Run, code: string) => Promise<Row[]>) {
  const code = await bundle("import './tests/bench/node/runner.js';", {
    format: 'esm',
    external: ['node:*'],
    conditions: ['production', 'module'],
    define: { ...relayDefinition(), global: 'globalThis' },
    ignoreAnnotations: true,
  });
  const folder = await mkdtemp(join(tmpdir(), 'gqlbox-bench-'));
  const file = join(folder, 'runner.mjs');
  await writeFile(file, code);
  const children = new Map(names.map((name) => [name, fork(file, [name], { execArgv: ['--expose-gc'] })]));

  async function reply(name: string) {
    const done = new AbortController();
    const [message] = await Promise.race([
      once(children.get(name), 'message', done),
      once(children.get(name), 'exit', done).then(() =>
        Promise.reject(new Error(`${name} failed; see above.`)),
      ),
    ]).finally(() => done.abort());
    return message;
  }

  try {
    await Promise.all(names.map(reply));
    return await work((name, command, input) => {
      children.get(name).send({ command, input });
      return reply(name);
    }, code);
  } finally {
    for (const child of children.values()) child.kill();
    await rm(folder, { recursive: true });
  }
}

const chosen = (names: string[], { only }: Settings) => names.filter((name) => only?.includes(name) ?? true);
const pick = (names: string[], value: (name: string) => number) =>
  Object.fromEntries(names.map((name) => [name, value(name)]));
const label = (style: Style, name: string) =>
  `${style === 'Keyed' ? 'keys selected' : 'no keys'}${name === 'gqlbox' ? '' : ', schema'}`;

export function speed(settings: Settings): Promise<Row[]> {
  const names = [...chosen([...OURS, ...PEERS], settings), FLOOR];
  return withRunners(names, async (run, code) => {
    const rows = { write: [], floor: [], read: [], repeat: [] };
    const sample = (name: string, input: object) =>
      run(name, 'speed', { ...input, writesOnly: name === FLOOR });
    // Until the engine has optimized each one's code, whatever ran first would look slow.
    await interleave(names, 0, 30, (name, round) =>
      sample(name, { size: 500, style: STYLES.at(round % 2), isWarmUp: true }),
    );
    for (const size of settings.sizes) {
      for (const style of stylesFor(settings)) {
        const input = { size, style, cpu: settings.cpu };
        const [warmUps, rounds] = size > 1000 ? [1, 7] : [4, 21];
        const samples = await interleave(names, settings.rounds ?? rounds, warmUps, (name, round) =>
          sample(name, { ...input, isWarmUp: round < 0 }),
        );
        for (const name of chosen(OURS, settings)) {
          const title = `${count(size)} entities, ${label(style, name)}`;
          for (const [step, job] of Object.entries(STEPS)) {
            const time = (who: string) => median(samples[who].map(({ times }) => times[step]));
            const goal = step === 'write' ? 1 : undefined;
            rows[step].push(
              faster(`${job}, ${title}`, time(name), pick(chosen(PEERS, settings), time), goal),
            );
          }
          const writes = medians(samples, ({ times }) => times.write);
          rows.floor.push(within(`Write over its floor, ${title}`, writes[name], { [FLOOR]: writes[FLOOR] }));
          if (!settings.profile) continue;
          const profiled = await interleave([name], 15, 0, () => sample(name, { ...input, profile: true }));
          for (const step of ['write', 'read']) {
            const profiles = profiled[name].map(({ profiles }) => profiles[step]);
            printProfile(`${STEPS[step]}, ${title}`, profiles, code);
          }
        }
      }
    }
    return Object.values(rows).flat();
  });
}

export function unchanged(settings: Settings): Promise<Row[]> {
  const { rounds = 21, cpu, profile } = settings;
  return withRunners(['gqlbox', 'Relay'], async (run, code) => {
    const rows = [];
    for (const style of stylesFor(settings)) {
      const sample = (name: string, more?: object) =>
        run(name, 'refetch', { size: 1000, style, cpu, ...more });
      const samples = await interleave(['gqlbox', 'Relay'], rounds, 30, (name) => sample(name));
      const { gqlbox, Relay } = medians(samples, ({ times }) => times.unchanged);
      const changed = medians(samples, ({ times }) => times.changed);
      const title = `1,000 entities, ${label(style, 'gqlbox')}`;
      rows.push(
        within(`Unchanged answer, ${title}`, gqlbox, { 'the same, changed': changed.gqlbox }, 0.3),
        faster(`Unchanged answer, ${title}`, gqlbox, { Relay }, 2),
        faster(`Changed answer, ${title}`, changed.gqlbox, { Relay: changed.Relay }),
      );
      if (!profile) continue;
      const profiled = await interleave(['gqlbox'], 15, 0, (name) => sample(name, { profile }));
      for (const step of ['changed', 'unchanged']) {
        const profiles = profiled.gqlbox.map(({ profiles }) => profiles[step]);
        printProfile(`${step}, ${title}`, profiles, code);
      }
    }
    return rows;
  });
}

export function exactNumbers({ rounds = 21, cpu }: Settings): Promise<Row[]> {
  return withRunners(['gqlbox'], async (run) => {
    const samples = await interleave(['plain', 'floats', 'long'], rounds, 12, (spelling, round) =>
      run('gqlbox', 'speed', { size: 1000, style: 'Keyed', spelling, cpu, isWarmUp: round < 0 }),
    );
    const { plain, floats, long } = medians(samples, ({ times }) => times.write);
    return [
      within('Write with 800 floats such as `2.0`, 1,000 entities', floats, { without: plain }),
      within('Write with one 64-bit integer, 1,000 entities', long, { without: plain }),
    ];
  });
}

export function heap(settings: Settings): Promise<Row[]> {
  const names = chosen([...OURS, ...PEERS], settings);
  return withRunners(names, async (run) => {
    const rows = [];
    const measure = (who: string[], input: object) =>
      interleave(who, Math.min(settings.rounds ?? 1, 3), 1, (name) =>
        run(name, 'heap', { entities: HEAP_ENTITIES, ...input }),
      );
    for (const style of stylesFor(settings)) {
      const samples = await measure(names, { style });
      const perEntity = (name: string) => median(samples[name]) / HEAP_ENTITIES;
      for (const name of chosen(OURS, settings)) {
        const peers = pick(chosen(PEERS, settings), perEntity);
        const job = `Heap per entity, ${label(style, name)}`;
        rows.push(within(job, perEntity(name), peers, undefined, { unit: 'B', against: 'Relay' }));
      }
      const bounded = await measure(['gqlbox'], { style, maxBytes: MAX_BYTES });
      const job = `Heap of a full memory store, ${label(style, 'gqlbox')}`;
      rows.push(
        within(job, median(bounded.gqlbox) / 1000, { '`maxBytes`': MAX_BYTES / 1000 }, 1.5, { unit: 'kB' }),
      );
    }
    return rows;
  });
}

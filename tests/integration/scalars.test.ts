import { createClient } from 'gqlbox/client';
import {
  bigIntScalar,
  createScalars,
  dateScalar,
  decimalScalar,
  instantScalar,
  longScalar,
  offsetDateTimeScalar,
} from 'gqlbox/scalars';
import { HttpResponse } from 'msw';
import { expect, test } from 'vitest';
import { URL as endpoint, rig } from '../support/rig.js';
import { sdl, setUp, task } from './client-support.js';

const TASK = '{ task(id: 1) { id title when: due weight } }';
const PLAN =
  'mutation ($plan: Plan!, $weight: Long) { plan(id: 1, plan: $plan, weight: $weight) { __typename id due } }';
const noon = new Date('2026-03-01T12:00:00Z');
const withScalars = (adapters, options = {}) =>
  setUp({ schema: sdl }, { scalars: createScalars(adapters), ...options });
const withDigits = (digits) => (result) =>
  new HttpResponse(JSON.stringify(result).replace('"DIGITS"', digits), {
    headers: { 'content-type': 'application/json' },
  });

test.each([
  [bigIntScalar, '9007199254740993', 9007199254740993n],
  [bigIntScalar, '"-9007199254740993"', -9007199254740993n],
  [decimalScalar, '0.10000000000000000000010', '0.10000000000000000000010'],
  [undefined, '1.50', 1.5],
])('number %# is decoded alike from the network and the cache', async (adapter, digits, weight) => {
  const { client, backend, origin } = withScalars({
    DateTime: dateScalar,
    ...(adapter && { Long: adapter }),
  });
  Object.assign(backend.tasks[0], { title: 'costs 1.50 "2.0"', due: noon.toISOString(), weight: 'DIGITS' });
  origin.once(withDigits(digits));
  for (const source of ['network', 'cache']) {
    const data = { task: { id: '1', title: 'costs 1.50 "2.0"', when: noon, weight } };
    expect(await client.query(TASK)).toMatchObject({ source, data });
  }
});

test.each([
  [bigIntScalar, '"weight":"9007199254740993"'],
  [longScalar, '"weight":9007199254740993'],
])('variables are encoded through input types and lists (%#)', async (Long, weight) => {
  const { client, origin } = withScalars({
    DateTime: { ...dateScalar, encode: (date) => date.getTime() },
    Long,
  });
  const plan = { due: null, steps: [{ due: noon }] };
  await client.mutate(PLAN, { variables: { plan, weight: 9007199254740993n } });
  expect(origin.requests[0].text).toContain(`{"due":null,"steps":[{"due":${noon.getTime()}}]},${weight}`);
});

test('a built-in scalar can be overridden', async () => {
  const { client } = withScalars({ ID: { decode: Number, encode: String } });
  const { data } = await client.query('query ($id: ID!) { task(id: $id) { id } }', { variables: { id: 2 } });
  expect(data).toEqual({ task: { id: 2 } });
});

test('a value that an adapter refuses is PARSE, with its path', async () => {
  const { client, backend, origin } = withScalars({ DateTime: dateScalar });
  backend.tasks[1].due = 'soon';
  expect((await client.query('{ tasks { id due } }')).exception).toMatchObject({
    code: 'PARSE',
    path: ['tasks', 1, 'due'],
  });
  const { exception } = await client.mutate(PLAN, { variables: { plan: { due: 'soon' } } });
  expect(exception).toMatchObject({
    code: 'PARSE',
    path: ['plan', 'due'],
    message: expect.stringContaining('Date'),
  });
  expect(origin.requests).toHaveLength(1);
});

test('a watch keeps unchanged decoded values, and hand-written and optimistic data are encoded', async () => {
  const { client, backend, origin, watched, rename } = withScalars({ DateTime: dateScalar });
  backend.tasks[0].due = noon.toISOString();
  const watch = await watched(TASK);
  await rename('1', 'X');
  await expect.poll(() => watch.last().data.task.title).toBe('X');
  expect(watch.last().data.task.when).toBe(watch.results[0].data.task.when);

  const DUE = 'fragment Due on Task { __typename id due }';
  await client.store.writeFragment(DUE, { data: { ...task('1'), due: new Date(0) } });
  expect((await client.store.readFragment(DUE, { key: task('1') })).due).toEqual(new Date(0));
  origin.hold();
  const due = new Date(5000);
  client.mutate(PLAN, { variables: { plan: { due } }, optimistic: { plan: { ...task('1'), due } } });
  await expect.poll(watch.last).toMatchObject({ source: 'optimistic', data: { task: { when: due } } });
});

test('with no schema to ask, a call fails by name, or on request gives plain JSON', async () => {
  const { newClient, backend } = setUp();
  backend.tasks[0].due = noon.toISOString();
  const ask = (options) =>
    newClient({ scalars: createScalars({ DateTime: dateScalar }, options) }).query(TASK);
  expect((await ask({})).exception).toMatchObject({
    code: 'PARSE',
    message: expect.stringContaining('schema'),
  });
  expect((await ask({ withoutSchema: 'raw' })).data.task.when).toBe(noon.toISOString());
});

test('a faulty adapter, or Temporal where there is none, is named', () => {
  expect(() => createScalars({ Money: {} as any })).toThrow(/Money/);
  const decode = () => `${instantScalar.decode('2026-03-01T12:00:00Z', undefined)}`;
  if ('Temporal' in globalThis) expect(decode()).toBe('2026-03-01T12:00:00Z');
  else expect(decode).toThrow(/Temporal/);
});

test.each([
  ['2026-03-01T17:30:00+05:30', 330],
  ['2026-03-01T08:30:00-03:30', -210],
  ['2026-03-01T12:00:00Z', 0],
  ['2026-03-01 14:00:00+02', 120, '2026-03-01T14:00:00+02:00'],
  ['2026-03-01t11:30:00.000-0030', -30, '2026-03-01T11:30:00-00:30'],
])('%s keeps its offset', (text, offsetMinutes, sent = text) => {
  const value = offsetDateTimeScalar.decode(text);
  expect(value).toEqual({ date: noon, offsetMinutes });
  expect(offsetDateTimeScalar.encode(value)).toBe(sent);
});

test('a date-time without an offset is refused', () => {
  expect(() => offsetDateTimeScalar.decode('2026-03-01T12:00:00')).toThrow('with an offset');
});

function onMap(adapters) {
  const schema = `scalar Point scalar Cents scalar Day input Trip { stops: [Point!] }
    type Query { at(point: Point, trip: Trip, more: [Point]): Point  routes: [[Point]]  price: Cents  day(is: Day): Day }`;
  const root = { at: ({ point }) => point, routes: [[[1, 2], null], []], price: 250, day: ({ is }) => is };
  const { cache, origin } = rig(schema, root, { schema });
  return {
    origin,
    client: createClient({
      url: endpoint,
      fetchPolicy: 'cache-first',
      cache,
      scalars: createScalars(adapters),
    }),
  };
}

test('a scalar whose value is an array is told from the lists around it', async () => {
  const Point = { array: true, decode: ([x, y]) => ({ x, y }), encode: ({ x, y }) => [x, y] };
  const { client, origin } = onMap({ Point });
  const query =
    'query ($point: Point, $trip: Trip, $more: [Point]) { at(point: $point, trip: $trip, more: $more) routes }';
  const point = { x: 3, y: 4 };
  const variables = { point, trip: { stops: [point] }, more: [point] };
  for (const source of ['network', 'cache']) {
    const data = { at: point, routes: [[{ x: 1, y: 2 }, null], []] };
    expect(await client.query(query, { variables })).toMatchObject({ source, data });
  }
  expect(origin.log[0].variables).toEqual({ point: [3, 4], trip: { stops: [[3, 4]] }, more: [[3, 4]] });
});

test('without encode a value is sent as JSON writes it, and never stored as another', async () => {
  const { client } = onMap({
    Day: { decode: (json) => new Date(json) },
    Cents: { decode: (cents) => cents / 100 },
  });
  const DAY = 'query ($is: Day) { day(is: $is) price }';
  expect((await client.query(DAY, { variables: { is: noon } })).data).toEqual({ day: noon, price: 2.5 });
  expect((await client.query(DAY, { variables: { is: new Map() } })).exception.code).toBe('PARSE');
  expect(await client.store.writeOperation('{ day }', { data: { day: noon } })).toEqual(['Query']);
  await expect(client.store.writeOperation('{ price }', { data: { price: 2.5 } })).rejects.toThrow(
    'needs an encode',
  );
});

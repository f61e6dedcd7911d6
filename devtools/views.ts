/** The inspector's tabs, apart from the record browser. */

import { cacheStatus } from '../client/index.js';
import type { CacheEvent, RequestEvent } from '../core/wire/index.js';
import { button, type Child, element, note, table } from './dom.js';
import type { Source } from './source.js';

export interface View {
  /** Stays in place between renders, so that it keeps its focus. */
  readonly toolbar?: HTMLElement;
  /** It can change without a notice. */
  readonly isPolled?: boolean;
  render(): Promise<Child[]>;
}

/** Runs an action, shows its failure if it has one, and renders again. */
export type Act = (action: () => unknown) => void;

export const NO_CACHE =
  'No cache serves this page. Has registerServiceWorker resolved with controlled: true?';

const badge = (text: string, kind = text) => element('span', { className: `badge ${kind}` }, text);
const code = (text: string) => element('code', {}, text);
const nameOf = (query: string) =>
  /\b(?:query|mutation|fragment)\s+(\w+)/.exec(query)?.[1] ?? query.slice(0, 80);
const sizeOf = (bytes: number) =>
  bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;

function ageOf(seconds: number): string {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}

function requestRow({
  operationName,
  kind,
  policy,
  tier,
  stale,
  age,
  duration,
  status,
  miss,
}: RequestEvent): Child[] {
  const failure =
    status === undefined ? 'The origin could not be reached.' : status >= 400 && !miss && `HTTP ${status}`;
  return [
    operationName ?? `(${kind})`,
    policy ?? (kind === 'query' ? 'default' : kind),
    element('span', {}, badge(tier), stale && badge('stale')),
    age !== undefined && ageOf(age),
    `${duration.toFixed(1)} ms`,
    element(
      'div',
      {},
      failure && element('div', {}, failure),
      miss?.message,
      miss && element('div', { className: 'fix' }, miss.fix),
    ),
  ];
}

const eventRow = (event: CacheEvent): Child[] =>
  event.type === 'request' ? requestRow(event) : [event.code, '', badge(event.type), '', '', event.message];

export const requestsView = (source: Source): View => ({
  isPolled: true,
  async render() {
    const events = await source.events();
    if (!events) return [note(NO_CACHE)];
    const headings = ['Operation', 'Policy', 'Tier', 'Age', 'Time', 'Why not a hit'];
    return [table(headings, events.map(eventRow).reverse(), 'No requests since the worker started.')];
  },
});

export const watchesView = (source: Source): View => ({
  isPolled: true,
  async render() {
    const rows = source
      .watches()
      .map(({ query, variables, fetchPolicy, result }) => [
        element('details', {}, element('summary', {}, nameOf(query)), element('pre', {}, query)),
        code(
          JSON.stringify(variables ?? {}, (_, value) => (typeof value === 'bigint' ? String(value) : value)),
        ),
        fetchPolicy,
        element('span', {}, badge(result?.source ?? 'no data', 'none'), result?.stale && badge('stale')),
        result?.exception?.message ?? result?.errors?.[0]?.message,
      ]);
    return [
      table(['Operation', 'Variables', 'Policy', 'Showing', 'Failure'], rows, 'This client has no watches.'),
    ];
  },
});

export const outboxView = (source: Source): View => ({
  async render() {
    const rows = (await source.outbox()).map(
      ({ query, operationName, variables, status, attempts, outcome }) => [
        operationName ?? nameOf(query),
        code(variables),
        badge(status, status === 'failed' ? 'fault' : 'none'),
        String(attempts),
        outcome?.message,
      ],
    );
    return [
      table(
        ['Mutation', 'Variables', 'Status', 'Attempts', 'Last failure'],
        rows,
        'Nothing is waiting to be sent.',
      ),
    ];
  },
});

export const storageView = ({ client }: Source, act: Act): View => ({
  toolbar: element(
    'div',
    { className: 'toolbar' },
    button('Clear the cache', () => act(() => client.store.clear())),
  ),
  async render() {
    const status = await cacheStatus(client);
    if (!status) return [note(NO_CACHE)];
    const { bytes, maxBytes, scope, passThrough } = status;
    const meter = element('meter', { max: maxBytes, value: bytes, ariaLabel: 'Storage used' });
    const rows = [
      ['Used', element('span', {}, meter, ` ${sizeOf(bytes)} of ${sizeOf(maxBytes)}`)],
      ['Scope', scope ?? 'None: users are told apart by their headers.'],
      ['Pass-through', passThrough ? 'On: nothing is read or written.' : 'Off'],
    ];
    return [table(['Storage', ''], rows, '')];
  },
});

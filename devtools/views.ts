/** What a tab is, and the three small ones: watches, the outbox and storage. */

import { cacheStatus } from '../client/index.js';
import { badge, button, type Child, code, element, note, table } from './dom.js';
import { nameOf, sizeOf } from './format.js';
import { NO_CACHE, type Source } from './source.js';

export interface View {
  /** Stays in place between renders, so that it keeps its focus. */
  readonly toolbar?: HTMLElement;
  /** It can change without a notice. */
  readonly isPolled?: boolean;
  render(): Promise<Child[]>;
  /** The user has changed: drops what was typed or selected. */
  reset?(): void;
}

/** Runs an action, shows its failure if it has one, and renders again. */
export type Act = (action: () => unknown) => void;

export const watchesView = (source: Source): View => ({
  isPolled: true,
  async render() {
    const watches = source.watches();
    const rows = watches.map(({ query, variables, fetchPolicy, result }) => [
      element('details', {}, element('summary', {}, nameOf(query)), element('pre', {}, query)),
      code(
        JSON.stringify(variables ?? {}, (_, value) => (typeof value === 'bigint' ? String(value) : value)),
      ),
      fetchPolicy ?? 'none',
      element('span', {}, badge(result?.source ?? 'no data', 'none'), result?.stale && badge('stale')),
      result?.exception?.message ?? result?.errors?.[0]?.message,
    ]);
    return [
      table(
        ['Operation', 'Variables', 'Policy', 'Showing', 'Failure'],
        rows,
        'This client has no watches.',
        watches.map(({ query }) => query),
      ),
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
    return [table(['Storage', 'Now'], rows, '')];
  },
});

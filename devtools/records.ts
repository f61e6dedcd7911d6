/** The record browser: search, follow references, evict. */

import type { Dump } from '../core/wire/index.js';
import { badge, button, type Child, element, keyed, note, table } from './dom.js';
import { nameOf } from './format.js';
import { NO_CACHE, type Source } from './source.js';
import { arrowKeys } from './tabs.js';
import type { Act, View } from './views.js';

const MAX_LISTED = 200;
const ROOT = 'Query';

const nameOfResponse = ({ operationName, query, variables }: Dump['responses'][number]) =>
  `Whole response: ${operationName ?? nameOf(query)} ${JSON.stringify(variables)}`;

export function recordsView(source: Source, act: Act): View {
  let selected = ROOT;
  let dump: Dump | undefined;
  /** Searching and following a reference need no new copy of the cache. */
  let isDumpCurrent = false;
  const browse = (change?: () => void) =>
    act(() => {
      change?.();
      isDumpCurrent = true;
    });
  const select = (key: string) =>
    browse(() => {
      selected = key;
    });
  const search = element('input', {
    type: 'search',
    placeholder: 'Search keys and values',
    ariaLabel: 'Search records',
    oninput: () => browse(),
  });

  function show(value: unknown): Child {
    if (typeof value !== 'object' || value === null) return element('code', {}, JSON.stringify(value));
    const { __ref: key } = value as { __ref?: unknown };
    if (typeof key === 'string' && Object.keys(value).length === 1)
      return button(key, () => select(key), 'reference');
    const entries = Object.entries(value);
    if (entries.length === 0) return element('code', {}, JSON.stringify(value));
    const items = entries.map(([name, item]) =>
      element('li', {}, !Array.isArray(value) && `${name}: `, show(item)),
    );
    return element(Array.isArray(value) ? 'ol' : 'ul', {}, ...items);
  }

  function detail({ records, responses, optimistic }: Dump): Child[] {
    const response = responses.find((each) => nameOfResponse(each) === selected);
    if (response) return [element('pre', { className: 'note' }, response.body)];
    const record = Object.hasOwn(records, selected) ? records[selected] : undefined;
    if (!record) return [note(`${selected} is not in the cache.`)];
    const evict = button('Evict', () => act(() => source.evictRecord(selected === ROOT ? '' : selected)));
    const rows = Object.entries(record).map(([field, value]) => [field, show(value)]);
    return [
      element(
        'div',
        { className: 'toolbar' },
        element('h3', {}, selected),
        optimistic?.includes(selected) && badge('optimistic'),
        evict,
      ),
      table(['Field', 'Value'], rows, 'No fields.', Object.keys(record)),
    ];
  }

  return {
    toolbar: element('div', { className: 'toolbar' }, search),
    reset() {
      [selected, search.value, dump, isDumpCurrent] = [ROOT, '', undefined, false];
    },
    async render() {
      if (!isDumpCurrent || !dump) dump = await source.dump();
      isDumpCurrent = false;
      if (!dump) return [note(NO_CACHE)];
      const wanted = search.value.trim().toLowerCase();
      const matches = (...texts: string[]) => texts.some((text) => text.toLowerCase().includes(wanted));
      const keys = Object.entries(dump.records)
        .filter(([key, record]) => !wanted || matches(key, JSON.stringify(record)))
        .map(([key]) => key)
        .sort((a, b) => Number(b === ROOT) - Number(a === ROOT) || a.localeCompare(b));
      const responses = dump.responses.filter(({ operationName = '', body }) => matches(operationName, body));
      const names = [...keys.slice(0, MAX_LISTED), ...responses.slice(0, MAX_LISTED).map(nameOfResponse)];
      const stop = names.includes(selected) ? selected : names[0];
      const list = names.map((name) =>
        Object.assign(
          button(name, () => select(name)),
          { ariaCurrent: String(name === selected), tabIndex: name === stop ? 0 : -1 },
        ),
      );
      const count =
        keys.length > MAX_LISTED
          ? `The first ${MAX_LISTED} of ${keys.length} records`
          : `Records: ${keys.length}`;
      const index = element(
        'nav',
        { ariaLabel: 'Records', onkeydown: arrowKeys('ArrowUp', 'ArrowDown') },
        note(count),
        ...list,
      );
      return [
        element(
          'div',
          { className: 'records' },
          index,
          keyed(selected, element('section', {}, ...detail(dump))),
        ),
      ];
    },
  };
}

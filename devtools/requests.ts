/** The Requests tab: each request and each read by a watch, newest first, with its reasons. */

import type { LogEntry, LoggedOperation } from '../core/wire/index.js';
import { badge, type Child, code, element, note, table } from './dom.js';
import { ageOf, isFromTheFuture, nameIn, timeOf } from './format.js';
import { labelsOf, type Reason, whyFailed, whyFetched } from './reasons.js';
import type { Source } from './source.js';
import type { View } from './views.js';

const MAX_LISTED = 200;

export const reasonLine = ({ title, text, advice }: Reason): HTMLElement =>
  element(
    'div',
    {},
    element('strong', {}, `${title}. `),
    text,
    advice && element('div', { className: 'advice' }, advice),
  );

function operationRow(entry: LoggedOperation): Child[] {
  const { purpose, kind, variables, policy, age, duration } = entry;
  const reasons = [whyFailed(entry), whyFetched(entry)].filter((reason) => reason !== undefined);
  return [
    element(
      'div',
      {},
      element('div', {}, purpose ? `${entry.operationName ?? ''} (by gqlbox)`.trim() : nameIn(entry)),
      variables !== '{}' && variables && element('div', {}, code(variables)),
    ),
    !purpose && (policy ?? (kind === 'query' ? 'none' : kind)),
    element('span', {}, ...labelsOf(entry).flatMap((label) => [badge(label), ' '])),
    age !== undefined && !isFromTheFuture(age) && ageOf(age),
    timeOf(duration),
    reasons.length > 0 && element('div', {}, ...reasons.map(reasonLine)),
  ];
}

const rowOf = (entry: LogEntry): Child[] =>
  'kind' in entry ? operationRow(entry) : [entry.code, '', badge(entry.type), '', '', entry.message];

export const requestsView = (source: Source): View => ({
  isPolled: true,
  async render() {
    const { log, withheld, whyNoLog } = source;
    if (whyNoLog) return [note(whyNoLog)];
    const listed = [...log].slice(-MAX_LISTED).reverse();
    const headings = ['Operation', 'Policy', 'Answer', 'Age', 'Time', 'Why'];
    return [
      table(
        headings,
        listed.map(([, entry]) => rowOf(entry)),
        'No requests since the worker started.',
        listed.map(([id]) => id),
      ),
      withheld > 0 && note(`Not shown: ${withheld} made with other credentials or in another scope.`),
    ];
  },
});

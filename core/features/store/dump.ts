/** A partition as plain data, with its lists as the app sees them. */

import { argumentsText, isLinkKey, isVersionsKey, nameOf } from '../../document/field-keys.js';
import type { Handlers } from '../../graph/port/context.js';
import { sessionOf } from '../../graph/port/context.js';
import { includesArguments, isRootRecordKey, ROOT } from '../../records/keys.js';
import { ANY, type Edit, Ledger } from '../../records/ledger.js';
import { without } from '../../records/merge.js';
import { type References, toPlain } from '../../records/plain.js';
import type { RecordSource } from '../../records/read/source.js';
import { OPTIMISTIC_ORDER } from '../../records/stamp.js';
import { tags } from '../../records/tags.js';
import { Fields } from '../../records/values.js';
import { WholeResponse } from '../../records/whole-response.js';
import { type JsonObject, parseObject, stringifyExact } from '../../support/exact-json.js';
import type { Dump } from '../../wire/index.js';
import { applyMove, Members, moveOf } from '../lists/edits.js';
import { pagingOf, startOf } from '../lists/paging.js';
import { entityOf, itemsOf } from '../lists/shape.js';
import { rowsOf } from './rows.js';
import { shownKey } from './write.js';

const shownField = (key: string) => key.replace(/>$/, '').replace('\t', ' for ');

export const dump: Handlers<'dump'>['dump'] = async (context, call) => {
  const { hooks } = context.graph;
  const { partition } = await sessionOf(context, call);
  const result: Dump = { records: {}, responses: [] };
  const records = new Map<string, Fields>();
  const edits: Edit[] = [];
  for await (const [key, row] of rowsOf(context, partition.space)) {
    if (row instanceof WholeResponse) {
      const { operationName, request, body, stamp } = row.entry;
      const [, variables = '{}', ...lines] = request.split('\n');
      const asked = { query: lines.join('\n'), variables: JSON.parse(variables) };
      result.responses.push({ operationName, ...asked, body, receivedAt: stamp.time });
    } else if (row instanceof Ledger) for (const edit of row.edits) edits.push(edit);
    else if (row instanceof Fields && !row.stampAt(0).hidden) records.set(key, row);
  }

  const stored: RecordSource = {
    get: (key) => records.get(key) ?? null,
    ledger: new Ledger(new Map(), edits),
  };
  const source = (call.optimistic && hooks.layers?.over(stored, partition)) || stored;
  // Without the lists feature, an addition or a removal only makes its list stale.
  const { editsByField } = hooks.readLists ? source.ledger : Ledger.EMPTY;
  const optimistic = new Set<string>();
  const keys = new Set(records.keys());
  for (const key of keys) {
    const record = source.get(key);
    if (!record) continue;
    const references: References = new Map();
    const plain = toPlain(without(record, isVersionsKey), true, references, shownField) as JsonObject;
    const isEdited = applyEdits(plain, key, record, { editsByField, references, source });
    // A record that only a layer has is found by what refers to it.
    for (const other of references.keys()) keys.add(other);
    const name = shownKey(key);
    if (isEdited || record !== records.get(key)) optimistic.add(name);
    const text = stringifyExact(plain).replaceAll('{"__ref":""}', '{"__ref":"Query"}');
    result.records[name] = Object.assign(result.records[name] ?? {}, JSON.parse(text));
  }
  return call.optimistic ? { ...result, optimistic: [...optimistic] } : result;
};

interface Editing extends Pick<Ledger, 'editsByField'> {
  readonly references: References;
  readonly source: RecordSource;
}

/** Applies declared additions and removals to each stored page, in place. Says whether an optimistic one showed. */
function applyEdits(
  plain: JsonObject,
  key: string,
  record: Fields,
  { editsByField, references, source }: Editing,
): boolean {
  const owners = [isRootRecordKey(key) ? ROOT : key, tags.type(record.shape.type), ANY];
  const fieldOf = (item: unknown, name: string) => source.get(entityOf(item) ?? '')?.get(name);
  let isOptimistic = false;
  for (const [slot, fieldKey] of record.shape.keys.entries()) {
    const name = shownField(fieldKey);
    const named = [nameOf(fieldKey), ANY].flatMap((field) => editsByField.get(field) ?? []);
    if (!isLinkKey(fieldKey) || named.length === 0 || !Object.hasOwn(plain, name)) continue;
    const args = parseObject(argumentsText(fieldKey)) ?? {};
    const { order, time } = record.stampAt(slot);
    const paging = pagingOf(args);
    const page = { value: plain[name], args, paging, start: startOf(paging), order, receivedAt: time };
    const members = new Members(itemsOf(page.value));
    const applies = (edit: Edit) =>
      edit.action !== 'stale' &&
      edit.order > order &&
      owners.includes(edit.owner) &&
      includesArguments(args, parseObject(edit.args) ?? {});
    for (const edit of named
      .filter(applies)
      .sort((a, b) => (a.order < b.order ? -1 : Number(a.order > b.order)))) {
      const list = plain[name];
      plain[name] = applyMove(list, moveOf(edit, references), {
        members,
        pages: [page],
        isJoined: false,
        edgeType: undefined,
        fieldOf,
      });
      isOptimistic ||= edit.order >= OPTIMISTIC_ORDER && plain[name] !== list;
    }
  }
  return isOptimistic;
}

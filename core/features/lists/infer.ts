/** Works out which lists a mutation may have changed, where it declares no `updates` and its answer does not show it. */

import type { PlanField } from '../../contracts/plan.js';
import type { Order } from '../../contracts/time.js';
import { leavesOf } from '../../document/arguments.js';
import { nameOf } from '../../document/field-keys.js';
import { valueAt } from '../../document/plan.js';
import type { MutationWrite } from '../../graph/hooks.js';
import type { Events } from '../../pipeline/events.js';
import { relate } from '../../records/compare.js';
import { idOf, idText, ROOT } from '../../records/keys.js';
import { listTags, tags } from '../../records/tags.js';
import type { Payload } from '../../records/updates.js';
import type { Fields } from '../../records/values.js';
import { isObject } from '../../support/exact-json.js';
import { Lru } from '../../support/lru.js';
import { outermostEntities, paddedWordsOf, speaksOfCreating, speaksOfDeleting } from './mutation-kind.js';

/** Empty if its effect shows in its answer. */
export function inferTags({ payload, staged, normalized, before, naming, sentAt }: MutationWrite): string[] {
  const { operation, data, failed } = payload;
  if (staged?.updates || operation.document.kind !== 'mutation') return [];
  const records = new Map([...normalized.records, ...normalized.withheld]);
  const marks = new Set<string>();
  for (const field of operation.root.planFor(operation.root.typeOf(data)).fields) {
    const result = valueAt(data, field);
    if (field.slot < 0 || field.rule?.updates || (failed && result === null)) continue;
    const keys = [...entitiesIn(result, payload.links)];
    const named = idsIn(field);
    const outermost = outermostEntities(result, payload.links);
    // A query or an event may have brought a new entity before this answer did.
    const mayBeNew = (key: string) =>
      outermost.includes(key) &&
      (speaksOfCreating(field.name) || (!named.includes(idOf(key)) && isAllAfter(before.get(key), sentAt)));
    const entities = keys.map((key) => {
      const change = changeOf(records.get(key), before.get(key));
      const isEdited = change.altered.length > 0 && named.includes(idOf(key));
      return { ...change, isNew: change.isNew || (!isEdited && mayBeNew(key)) };
    });
    // An entity that comes without its key may be any of its type, or a new one.
    for (const type of normalized.loose)
      if (naming.facts.hasId(type)) entities.push({ type, isNew: true, altered: [], added: [] });
    const isWrapper = typeof payload.links?.get(result) !== 'string';
    const isDelete = speaksOfDeleting(field.name);
    // A delete may return only the parent of what went.
    const isUnreturned = isDelete && named.some((id) => !keys.some((key) => idOf(key).includes(id)));
    if (entities.length === 0 || isUnreturned || (isWrapper && namesDeletedId(field, result)))
      return [tags.everything];
    const hasEffect = entities.some(({ isNew, altered }) => isNew || altered.length > 0);
    for (const { type, isNew, altered, added } of entities) {
      if (isNew || !hasEffect || isDelete) marks.add(listTags.members(type)).add(listTags.anyMembers);
      else {
        for (const name of [...altered, ...added]) {
          marks.add(listTags.field(type, name));
          for (const word of paddedWordsOf(name).trim().split(' ')) marks.add(listTags.word(word));
        }
      }
    }
  }
  return marks.size > 0 ? [listTags.any, ...marks] : [];
}

/** The ids among a field's arguments. */
const idsIn = ({ args }: PlanField): string[] =>
  leavesOf(args).flatMap(([path, value]) =>
    / ids? $/.test(paddedWordsOf(path)) ? [value].flat().flatMap((id) => idText(id) ?? []) : [],
  );

const isAllAfter = (record: Fields | null | undefined, order: Order) =>
  [...(record?.entries() ?? [])].every(([, , stamp]) => stamp.order > order);

/** As `deletedId` and `deletedProductId` do. Its type is not known. */
function namesDeletedId({ selection }: PlanField, result: unknown): boolean {
  const fields = isObject(result) ? selection?.planFor(selection.typeOf(result)).fields : undefined;
  return !!fields?.some(({ name }) => /^(deleted|removed|destroyed).*ids?$/i.test(name));
}

/** The query root within a payload is no entity, and what it holds is no news of the mutation. */
function entitiesIn(value: unknown, links: Payload['links'], keys = new Set<string>()): Set<string> {
  const link = links?.get(value);
  if (link === ROOT || !(link || Array.isArray(value))) return keys;
  if (typeof link === 'string') keys.add(link);
  for (const item of Object.values(value as object)) entitiesIn(item, links, keys);
  return keys;
}

function changeOf(record: Fields | undefined, old: Fields | null | undefined) {
  const change = {
    type: record?.shape.type ?? '',
    isNew: !old,
    altered: [] as string[],
    added: [] as string[],
  };
  for (const [key, value] of old && record ? record.entries() : []) {
    const known = old?.get(key);
    if (known === undefined) change.added.push(nameOf(key));
    else if (relate(known, value, () => null) === 'contradicts') change.altered.push(nameOf(key));
  }
  return change;
}

const PATIENCE = 3;

/** In development, notices a mutation such as a heartbeat, whose refreshes keep changing nothing. */
export class IdleRefreshes {
  readonly #events: Events;
  readonly #streaks = new Lru<string, number>();
  #last: { name: string; hasChanged?: boolean } | undefined;

  constructor(events: Events) {
    this.#events = events;
  }

  noteMutation(name: string): void {
    const last = this.#last;
    this.#last = { name };
    if (last?.hasChanged === undefined) return;
    const streak = this.#streaks.set(
      last.name,
      last.hasChanged ? 0 : (this.#streaks.get(last.name) ?? 0) + 1,
    );
    if (streak >= PATIENCE)
      this.#events.warn(
        'idle-refresh',
        `The mutation ${last.name} keeps making data stale that then comes back unchanged. If it changes nothing that you show, give it updates: [].`,
      );
  }

  noteRefetch(hasChanged: boolean): void {
    if (this.#last) this.#last.hasChanged ||= hasChanged;
  }
}

/** Turns a result's `data` into records. It reads nothing from the store. */

import type { Facts } from '../plan/facts.js';
import { type Plan, type PlanField, valueAt } from '../plan/plan.js';
import type { Operation } from '../plan/planner.js';
import type { Selection } from '../plan/selection.js';
import type { Rules } from '../policy/rules.js';
import { relate } from '../record/compare.js';
import { isLinkKey, ROOT, rootRecordKey } from '../record/keys.js';
import { holdsObjects } from '../record/merge.js';
import { Shape } from '../record/shape.js';
import type { Stamp } from '../record/stamp.js';
import {
  Disputed,
  Fields,
  type Leaf,
  type Link,
  Pages,
  type Value,
  Variants,
  variantsOf,
} from '../record/values.js';
import { isObject, type JsonObject, own, RawJson, stringifyExact } from '../support/exact-json.js';
import type { Annotation, Annotations } from './annotations.js';
import { identify } from './identify.js';
import { pageOf } from './page.js';

/** A chain of fields and arguments. Where callers are strangers, an entity has a record for each. */
export interface Path {
  below(type: string, fieldKey: string): Path;
  /** Starts afresh at a type whose values do not depend on the path. */
  restart(type: string): Path;
  /** The key of an entity's record on this path. */
  qualify(key: string): string;
}

export interface NormalizeOptions {
  /** The root's path. Left out, all paths share their records. */
  readonly path?: Path | undefined;
  readonly rules: Rules;
  readonly facts: Facts;
  readonly globalIds: boolean;
  readonly stamp: Stamp;
  /** `origin`: the truth. `hand`: written by the app, whole. `guess`: may leave fields out, and teaches nothing. */
  readonly source: 'origin' | 'hand' | 'guess';
  readonly annotations?: Annotations | undefined;
  /** For a fragment whose data does not name its entity: the entity. */
  readonly target?: { readonly key: string; readonly type: string } | undefined;
}

export interface Normalized {
  /** Entities and root fields, each after the records below it. */
  readonly records: Map<string, Fields>;
  /** Records that a policy keeps out of the store. */
  readonly withheld: Map<string, Fields>;
  /** Every plan that was used, with the place where. */
  readonly plans: Map<Plan, Selection>;
  /** The types of the objects that have no key; the empty name stands for any unknown type. */
  readonly unkeyed: Set<string>;
  /** Of those, the ones that may be copies of data held elsewhere: entities without their key, or outside any entity. */
  readonly loose: Set<string>;
  /** For a mutation or a fragment: what each object in `data` became. */
  readonly links: Map<unknown, Link> | undefined;
  /** The text of each scalar that is a list or an object. */
  readonly scalars: string[];
  /** One field has two values, so records alone could not give this result back. */
  disputed: boolean;
  /** Names the first part that was missing or could not be understood. */
  gap: string | undefined;
  /** Something in it must not be stored. */
  secret: boolean;
}

export function normalize(operation: Operation, data: JsonObject, options: NormalizeOptions): Normalized {
  const normalizer = new Normalizer(operation, options);
  normalizer.top(data);
  return normalizer.result;
}

const unresolved = () => null;
/** Of one field in one response. Each is compared with all the others, so more go to the HTTP tier. */
const MAX_VARIANTS = 64;

class Normalizer {
  readonly result: Normalized;
  readonly #operation: Operation;
  readonly #options: NormalizeOptions;
  readonly #queryType: string;
  /** Where records go: `withheld` while below something that must not be stored. */
  #records: Map<string, Fields>;
  #entityDepth = 0;
  #path: Path | undefined;
  /** Counts the paginated fields met since the nearest entity. */
  #lists = 0;

  constructor(operation: Operation, options: NormalizeOptions) {
    this.#operation = operation;
    this.#options = options;
    this.#path = options.path;
    this.#queryType = options.facts.rootType('query') ?? 'Query';
    this.#records = new Map();
    this.result = {
      records: this.#records,
      withheld: new Map(),
      plans: new Map(),
      unkeyed: new Set(),
      loose: new Set(),
      links: operation.document.kind === 'query' && !operation.document.on ? undefined : new Map(),
      scalars: [],
      disputed: false,
      gap: operation.document.opaque ? 'a fragment with a directive' : undefined,
      secret: false,
    };
  }

  top(data: JsonObject): void {
    const { root, document } = this.#operation;
    const { stamp, annotations, facts, source, target } = this.#options;
    if (document.opaque) return;
    if (document.on) {
      this.result.links?.set(data, this.#object(data, root, undefined, stamp, undefined, target) ?? ROOT);
      return;
    }
    const type = root.typeOf(data);
    if (type && source === 'origin') facts.learnRoot(document.kind, type);
    const plan = this.#plan(root, type, data);
    const values = this.#values(plan, data, stamp, annotations?.root);
    // A mutation's root fields are not kept: their keys hold its arguments.
    if (document.kind === 'query') this.#putRoot(plan, values, stamp, annotations?.root);
  }

  #plan(selection: Selection, type: string, object: JsonObject): Plan {
    const { facts, source } = this.#options;
    let plan = source === 'guess' ? selection.guessPlan(type, object) : selection.planFor(type);
    if (this.result.plans.has(plan)) return plan;
    if (source !== 'guess') {
      if (type && source === 'origin') facts.learnObject(type, selection.place.field);
      if (selection.conditional) selection.learnFrom(type, object, source === 'origin');
      plan = selection.planFor(type);
      if (type && source === 'origin' && plan.id && valueAt(object, plan.id) !== undefined)
        facts.learnId(type, true);
    }
    if (plan.undecided)
      this.result.gap ??= `whether ${type || 'an object without __typename'} is a ${plan.undecided}`;
    if (plan.ambiguous) this.result.gap ??= 'two fields under one alias';
    this.result.plans.set(plan, selection);
    return plan;
  }

  #values(plan: Plan, object: JsonObject, stamp: Stamp, notes: Annotation | undefined): Value[] {
    const values = plan.shape.blank<Value>();
    if (plan.ambiguous) return values;
    const parent = this.#path;
    const path = plan.rule?.shareAcrossPaths ? parent?.restart(plan.type) : parent;
    for (const field of plan.fields) {
      if (field.slot < 0) continue;
      const given = valueAt(object, field);
      if (given === undefined) {
        this.result.gap ??= `${plan.type || 'the field '}${plan.type && '.'}${field.responseKey}`;
        continue;
      }
      if (field.isPlain && typeof given !== 'object' && !notes && plan.type) {
        values[field.slot] = given as Leaf;
        continue;
      }
      if (path && field.selection) this.#path = path.below(plan.type, field.key);
      const note = notes?.children.get(field.responseKey);
      const value = this.#isSecret(plan, field)
        ? this.#withhold(() => this.#value(given, field, stamp, note))
        : this.#value(given, field, stamp, note);
      const earlier = values[field.slot];
      values[field.slot] = earlier === undefined ? value : this.#combine(field.key, earlier, value, stamp);
      if (field.list) {
        const { key, slot, pageArgs } = field.list;
        values[slot] = this.#combine(key, values[slot], pageOf(field, pageArgs, value, stamp.order), stamp);
        this.#lists++;
      }
    }
    this.#path = parent;
    return values;
  }

  #value(given: unknown, field: PlanField, stamp: Stamp, note: Annotation | undefined): Value {
    if (field.selection) return this.#link(given, field, field.selection, stamp, note);
    if (given === null) return this.#null(note);
    let leaf = given as Leaf;
    if (typeof given === 'object' && !(given instanceof RawJson)) {
      leaf = new RawJson(stringifyExact(given));
      this.result.scalars.push(leaf.text);
      if (this.#options.annotations?.distrustNulls && leaf.text.includes('null')) return undefined;
    }
    return note?.onErrorPath ? undefined : leaf;
  }

  #null(note: Annotation | undefined): null | undefined {
    return note?.onErrorPath || this.#options.annotations?.distrustNulls ? undefined : null;
  }

  /** Undefined if it failed or may not be stored. A list with such an item is not kept, but its entities are. */
  #link(
    given: unknown,
    field: PlanField,
    selection: Selection,
    stamp: Stamp,
    note: Annotation | undefined,
  ): Link | undefined {
    if (given === null) return this.#null(note);
    const own = note?.maxAge === undefined ? stamp : shortened(stamp, note.maxAge);
    let link: Link | undefined;
    if (Array.isArray(given)) {
      const items = given.map((item, index) =>
        this.#link(item, field, selection, own, note?.children.get(index)),
      );
      link = items.includes(undefined) ? undefined : (items as Link[]);
    } else if (isObject(given)) {
      link = this.#object(given, selection, field, own, note);
      if (link !== undefined) this.result.links?.set(given, link);
    } else this.result.gap ??= `an object for ${field.responseKey}`;
    return note?.failed ? undefined : link;
  }

  #object(
    object: JsonObject,
    selection: Selection,
    field: PlanField | undefined,
    stamp: Stamp,
    note: Annotation | undefined,
    target?: NormalizeOptions['target'],
  ): Link | undefined {
    const { source, globalIds, rules } = this.#options;
    const byHand = source !== 'origin';
    const written = byHand && !selection.selects('__typename') ? own(object, '__typename') : undefined;
    const type = target?.type ?? (typeof written === 'string' ? written : selection.typeOf(object));
    const plan = this.#plan(selection, type, object);
    const isSecret = type
      ? plan.rule?.store === false
      : rules.declared.some(([name, f]) => !f && rules.type(name)?.store === false);
    if (isSecret && this.#records !== this.result.withheld) {
      return this.#withhold(() => this.#object(object, selection, field, stamp, note, target));
    }
    if (type === this.#queryType && !this.#path) {
      this.#putRoot(plan, this.#values(plan, object, stamp, note), stamp, note);
      return ROOT;
    }

    const isEmbedded = field?.rule?.embedded === true || plan.rule?.embedded === true;
    const found = target?.key ?? (isEmbedded ? undefined : identify(plan, object, globalIds, byHand));
    const key = found && this.#path && !plan.rule?.shareAcrossPaths ? this.#path.qualify(found) : found;
    const lists = this.#lists;
    if (key === undefined) {
      this.#noteUnkeyed(plan);
      const values = this.#values(plan, object, stamp, note);
      // The pages of a list could never meet if what holds them were not taken for one object.
      return new Fields(plan.shape, values, stampsOf(plan, stamp, note), isEmbedded || this.#lists > lists);
    }
    this.#entityDepth++;
    this.#put(
      key,
      new Fields(plan.shape, this.#values(plan, object, stamp, note), stampsOf(plan, stamp, note)),
    );
    this.#entityDepth--;
    this.#lists = lists;
    return key;
  }

  #noteUnkeyed({ type, rule, fields, id }: Plan): void {
    const { unkeyed, loose, links } = this.result;
    unkeyed.add(type);
    if (!links) return;
    const lacksKey =
      rule?.keyPaths === undefined ? !id && this.#options.facts.hasId(type) : rule.keyPaths !== false;
    const isEdge = fields.some(({ name }) => name === 'node');
    if (!type || lacksKey || (this.#entityDepth === 0 && !isEdge)) loose.add(type);
  }

  #putRoot(plan: Plan, values: readonly Value[], stamp: Stamp, note: Annotation | undefined): void {
    const stamps = stampsOf(plan, stamp, note);
    plan.shape.keys.forEach((key, slot) => {
      if (values[slot] === undefined) return;
      const own = Array.isArray(stamps) ? (stamps[slot] ?? stamp) : stamps;
      this.#put(rootRecordKey(key), new Fields(Shape.of('', [key]), [values[slot]], own));
    });
  }

  #put(key: string, record: Fields): void {
    const earlier = this.#records.get(key);
    if (!earlier) return void this.#records.set(key, record);
    if (isRepeat(earlier, record)) return;
    const shape = earlier.shape.union(record.shape);
    if (earlier.shape.type !== record.shape.type) this.result.disputed = true;
    const stamps: Stamp[] = [];
    const values = shape.keys.map((field, slot) => {
      const from = record.shape.slotOf(field);
      const [old, stamp] = [
        slot < earlier.values.length ? earlier.stampAt(slot) : undefined,
        record.stampAt(from ?? 0),
      ];
      stamps.push(
        old && (from === undefined || (old.maxAge ?? Infinity) <= (stamp.maxAge ?? Infinity)) ? old : stamp,
      );
      return this.#combine(
        field,
        earlier.values[slot],
        from === undefined ? undefined : record.values[from],
        stamp,
      );
    });
    const [first] = stamps;
    this.#records.set(
      key,
      new Fields(shape, values, stamps.every((stamp) => stamp === first) ? (first ?? record.stamps) : stamps),
    );
  }

  /** Joins two sightings of one field in one response. */
  #combine(key: string, a: Value, b: Value, stamp: Stamp): Value {
    if (a === undefined || b === undefined || a === b) return a === undefined ? b : a;
    if (a instanceof Pages && b instanceof Pages) {
      return new Pages(
        [...a.items, ...b.items.filter((page) => !a.items.some((other) => other.key === page.key))],
        '',
      );
    }
    const relation = relate(a, b, isLinkKey(key) ? (other) => this.#records.get(other) : unresolved);
    if (relation === 'covers') return a;
    const hasRoom = !(a instanceof Variants && a.items.length >= MAX_VARIANTS);
    if (relation === 'agrees' && hasRoom && (holdsObjects(a) || holdsObjects(b))) {
      return relate(b, a, unresolved) === 'covers'
        ? b
        : new Variants([...variantsOf(a, stamp), ...variantsOf(b, stamp)], '');
    }
    this.result.disputed = true;
    return new Disputed([a, b].flatMap((value) => (value instanceof Disputed ? value.values : [value])));
  }

  #isSecret(plan: Plan, field: PlanField): boolean {
    if (plan.type || field.rule) return field.rule?.store === false;
    // Without the type, any rule for a field of this name may be the one.
    const { rules } = this.#options;
    return rules.declared.some(
      ([type, name]) => name === field.name && rules.field(type, name)?.store === false,
    );
  }

  #withhold(visit: () => unknown): undefined {
    const records = this.#records;
    this.#records = this.result.withheld;
    this.result.secret = true;
    visit();
    this.#records = records;
    return undefined;
  }
}

/** The usual case: one entity, selected the same way in many places. */
function isRepeat(a: Fields, b: Fields): boolean {
  return (
    a.shape === b.shape && a.stamps === b.stamps && a.values.every((value, slot) => value === b.values[slot])
  );
}

function shortened(stamp: Stamp, maxAge: number): Stamp {
  return maxAge < (stamp.maxAge ?? Infinity) ? { ...stamp, maxAge } : stamp;
}

function stampsOf(plan: Plan, stamp: Stamp, note: Annotation | undefined): Stamp | Stamp[] {
  if (!note || plan.shape.keys.length === 0) return stamp;
  const stamps = plan.shape.keys.map(() => stamp);
  for (const { responseKey, slot } of plan.fields) {
    const maxAge = note.children.get(responseKey)?.maxAge;
    if (maxAge !== undefined && slot >= 0) stamps[slot] = shortened(stamps[slot] ?? stamp, maxAge);
  }
  return stamps;
}

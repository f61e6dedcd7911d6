/** Turns a result's `data` into records. It reads nothing from the store. */

import type { Operation, Plan, PlanField, Selection } from '../../contracts/plan.js';
import type { Rules } from '../../contracts/rules.js';
import type { Stamp } from '../../contracts/time.js';
import { TYPENAME, valueAt } from '../../document/plan.js';
import { shapeOf } from '../../document/shape.js';
import { isObject, type JsonObject, own, RawJson, stringifyExact } from '../../support/exact-json.js';
import { ROOT, rootRecordKey } from '../keys.js';
import { Fields, type Leaf, type Link, type Value } from '../values.js';
import type { Annotation } from './annotations.js';
import { RecordCollector } from './collector.js';
import { conforms } from './conform.js';
import { identify, keepsCopies, withPlainKeys } from './identify.js';
import type { Normalized, NormalizeOptions, Path } from './types.js';

export function normalize(operation: Operation, data: JsonObject, options: NormalizeOptions): Normalized {
  const normalizer = new Normalizer(operation, options);
  normalizer.top(data);
  const { name, kind, opaque } = operation.document;
  const lack = options.source === 'origin' && !opaque && lackIn(normalizer.result);
  if (lack) {
    options.onWarning?.(
      'not-normalized',
      `The answer to ${name ?? `an unnamed ${kind}`} cannot be normalized, so edits will not reach it. It lacks ${lack}. ` +
        'A mock needs __typename, id and every field asked for.',
    );
  }
  return normalizer.result;
}

/** What was asked and not given. */
function lackIn({ gap, unkeyed, plans }: Normalized): string | undefined {
  if (!unkeyed.has('')) return gap;
  const wasAsked = [...plans].some(
    ([{ type, fields }, { place }]) => !type && !place.root && fields.some(({ name }) => name === TYPENAME),
  );
  return wasAsked ? "an object's __typename" : undefined;
}

class Normalizer {
  readonly result: Normalized;
  readonly #operation: Operation;
  readonly #options: NormalizeOptions;
  readonly #queryType: string;
  /** Where records go: `#withheld` while below something that must not be stored. */
  #collector: RecordCollector;
  readonly #withheld: RecordCollector;
  #entityDepth = 0;
  #path: Path | undefined;
  /** Counts the paginated fields met since the nearest entity. */
  #lists = 0;

  constructor(operation: Operation, options: NormalizeOptions) {
    this.#operation = operation;
    this.#options = options;
    this.#path = options.path;
    this.#queryType = options.facts.rootType('query') ?? 'Query';
    const dispute = () => {
      this.result.disputed = true;
    };
    this.#collector = new RecordCollector(dispute);
    this.#withheld = new RecordCollector(dispute);
    this.result = {
      records: this.#collector.records,
      withheld: this.#withheld.records,
      plans: new Map(),
      unkeyed: new Set(),
      loose: new Set(),
      links: operation.document.kind === 'query' && !operation.document.on ? undefined : new Map(),
      disputed: false,
      gap: operation.document.opaque ? 'a fragment with a directive' : undefined,
      contradiction: undefined,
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
    let plan = source === 'partial' ? selection.partialPlan(type, object) : selection.planFor(type);
    if (this.result.plans.has(plan)) return plan;
    if (source !== 'partial') {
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
    const { fields } = plan;
    for (let index = 0; index < fields.length; index++) {
      const field = fields[index] as PlanField;
      if (field.slot < 0) continue;
      const given = valueAt(object, field);
      if (given === undefined) {
        this.result.gap ??= `${plan.type || 'the field '}${plan.type && '.'}${field.responseKey}`;
        continue;
      }
      if (field.declared && this.#contradicts(given, field, field.declared, notes)) {
        this.result.contradiction ??= `${plan.type}.${field.name} is no ${field.declared}`;
        this.result.gap ??= `a ${field.declared} for ${field.responseKey}`;
        continue;
      }
      if (field.isPlain && typeof given !== 'object' && !notes && plan.type) {
        values[field.slot] = given as Leaf;
        continue;
      }
      if (path && field.selection) this.#path = path.below(plan.type, field.key);
      const note = notes?.children.get(field.responseKey);
      const value = this.#isSecret(plan, field)
        ? this.#secret(given, field, stamp, note)
        : this.#value(given, field, stamp, note);
      const earlier = values[field.slot];
      values[field.slot] =
        earlier === undefined ? value : this.#collector.combine(field.key, earlier, value, stamp);
      if (field.list) {
        const { key, slot } = field.list;
        values[slot] = this.#collector.combine(
          key,
          values[slot],
          this.#options.pageOf?.(field, value, stamp.order),
          stamp,
        );
        this.#lists++;
      }
    }
    this.#path = parent;
    return values;
  }

  #contradicts(given: unknown, field: PlanField, declared: string, notes: Annotation | undefined): boolean {
    const { source, annotations } = this.#options;
    if (source !== 'origin') return false;
    const hasError = annotations?.distrustNulls || notes?.children.get(field.responseKey)?.onErrorPath;
    return !conforms(given, declared, !field.selection, hasError === true);
  }

  #value(given: unknown, field: PlanField, stamp: Stamp, note: Annotation | undefined): Value {
    if (field.selection) return this.#link(given, field, field.selection, stamp, note);
    if (given === null) return this.#null(note);
    let leaf = given as Leaf;
    if (typeof given === 'object' && !(given instanceof RawJson)) {
      leaf = new RawJson(stringifyExact(given));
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
    isItem = false,
  ): Link | undefined {
    if (given === null) return this.#null(note);
    if (given instanceof RawJson && this.#options.keepsAll) return given as unknown as Link;
    const own = note?.maxAge === undefined ? stamp : shortened(stamp, note.maxAge);
    let link: Link | undefined;
    if (Array.isArray(given)) {
      link = this.#list(given, field, selection, own, note);
    } else if (isObject(given)) {
      link = this.#object(given, selection, field, own, note, undefined, isItem);
      if (link !== undefined) this.result.links?.set(given, link);
    } else this.result.gap ??= `an object for ${field.responseKey}`;
    return note?.failed ? undefined : link;
  }

  #list(
    given: unknown[],
    field: PlanField,
    selection: Selection,
    stamp: Stamp,
    note: Annotation | undefined,
  ): Link | undefined {
    const items = given.map((item, index) =>
      this.#link(item, field, selection, stamp, note?.children.get(index), true),
    );
    return items.includes(undefined) ? undefined : (items as Link[]);
  }

  #object(
    given: JsonObject,
    selection: Selection,
    field: PlanField | undefined,
    stamp: Stamp,
    note: Annotation | undefined,
    target?: NormalizeOptions['target'],
    isItem = false,
  ): Link | undefined {
    const { source, globalIds, rules } = this.#options;
    const byHand = source !== 'origin';
    const written = byHand && !selection.selects('__typename') ? own(given, '__typename') : undefined;
    const type = target?.type ?? (typeof written === 'string' ? written : selection.typeOf(given));
    const plan = this.#plan(selection, type, given);
    const object = withPlainKeys(plan, selection, given);
    const isSecret = type ? plan.rule?.store === false : hasSecretType(rules);
    if (isSecret && !this.#options.keepsAll && this.#collector !== this.#withheld) {
      return this.#withhold(this.#object, object, selection, field, stamp, note, target, isItem);
    }
    if (type === this.#queryType && !this.#path) {
      this.#putRoot(plan, this.#values(plan, object, stamp, note), stamp, note);
      return ROOT;
    }

    const isEmbedded = field?.rule?.embedded === true || plan.rule?.embedded === true;
    const isCopy =
      plan.rule?.embedded === true ||
      (field !== undefined && keepsCopies(field)) ||
      (!isItem && (field?.isPaged || field?.list !== undefined) && isPage(plan, object));
    const found = target?.key ?? (isCopy ? undefined : identify(plan, selection, object, globalIds, byHand));
    const key = found && this.#path && !plan.rule?.shareAcrossPaths ? this.#path.qualify(found) : found;
    const lists = this.#lists;
    if (key === undefined) {
      this.#noteUnkeyed(plan);
      const values = this.#values(plan, object, stamp, note);
      // The pages of a list could never meet if what holds them were not taken for one object.
      return new Fields(plan.shape, values, stampsOf(plan, stamp, note), isEmbedded || this.#lists > lists);
    }
    this.#entityDepth++;
    const link = this.#collector.add(
      key,
      new Fields(plan.shape, this.#values(plan, object, stamp, note), stampsOf(plan, stamp, note)),
    );
    this.#entityDepth--;
    this.#lists = lists;
    return link;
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
      this.#collector.add(rootRecordKey(key), new Fields(shapeOf('', [key]), [values[slot]], own));
    });
  }

  #isSecret(plan: Plan, field: PlanField): boolean {
    if (plan.type || field.rule) return field.rule?.store === false;
    // Without the type, any rule for a field of this name may be the one.
    return hasSecretField(this.#options.rules, field.name);
  }

  #secret(given: unknown, field: PlanField, stamp: Stamp, note: Annotation | undefined): Value {
    const { vault, keepsAll } = this.#options;
    if (vault && field.rule?.isSealed && this.#collector !== this.#withheld) {
      this.result.secret = true;
      const leaf = this.#value(given, field, stamp, note) as Leaf | undefined;
      return leaf === undefined ? undefined : vault.seal(leaf);
    }
    return keepsAll
      ? this.#value(given, field, stamp, note)
      : this.#withhold(this.#value, given, field, stamp, note);
  }

  /** Takes no closure, since a function that makes one allocates a scope on each of its calls. */
  #withhold<Args extends unknown[]>(visit: (...args: Args) => unknown, ...args: Args): undefined {
    const collector = this.#collector;
    this.#collector = this.#withheld;
    this.result.secret = true;
    visit.apply(this, args);
    this.#collector = collector;
    return undefined;
  }
}

const hasSecretType = (rules: Rules): boolean =>
  rules.declared.some(([type, field]) => !field && rules.type(type)?.store === false);

const hasSecretField = (rules: Rules, name: string): boolean =>
  rules.declared.some(([type, field]) => field === name && rules.field(type, field)?.store === false);

/** A page may have the same id as the other pages of its list, so it is no entity. */
function isPage({ fields }: Plan, object: JsonObject): boolean {
  const isPart = (inner: PlanField) =>
    inner.name === 'pageInfo' || (Array.isArray(valueAt(object, inner)) && !inner.key.includes('('));
  return fields.some(isPart);
}

function shortened(stamp: Stamp, maxAge: number): Stamp {
  return maxAge < (stamp.maxAge ?? Infinity) ? { ...stamp, maxAge } : stamp;
}

function stampsOf(plan: Plan, stamp: Stamp, note: Annotation | undefined): Stamp | Stamp[] {
  if (!note || plan.shape.keys.length === 0) return stamp;
  const stamps = new Array<Stamp>(plan.shape.keys.length).fill(stamp);
  for (const { responseKey, slot } of plan.fields) {
    const maxAge = note.children.get(responseKey)?.maxAge;
    if (maxAge !== undefined && slot >= 0) stamps[slot] = shortened(stamps[slot] ?? stamp, maxAge);
  }
  return stamps;
}

/** Works out what a mutation or a purge has changed, and what the rules add to that. */

import type { PlanField } from '../../core/contracts/plan.js';
import { nameOf } from '../../core/document/field-keys.js';
import { idOf, isRootRecordKey, ROOT } from '../../core/records/keys.js';
import type { Normalized } from '../../core/records/normalize/types.js';
import { ownerOf, policyUpdates } from '../../core/records/updates.js';
import type { EntityKey, Update } from '../../core/wire/index.js';
import { targetOf } from '../../core/wire/index.js';
import type { Isolate } from '../isolate.js';
import type { Invalidation } from '../options.js';
import { idsIn, type NamedId } from './ids.js';
import {
  blurred,
  COMPUTED,
  EVERYTHING,
  MEMBERS,
  MUTATED,
  membersOf,
  ObjectSet,
  ROOT_FIELDS,
  SOME_TYPE,
  tagsToMark,
  UNKNOWN_TYPE,
} from './tags.js';

/** With every retry, still within the 1,000 operations of an invocation. */
const MAX_TAGS = 300;
/** Such a mutation often changes more than it returns. */
const SWEEPING = /delete|remove|destroy|clear|purge|bulk|batch|many|all(?!ow)/i;

const ruleIn = (table: Readonly<Record<string, Invalidation>> | undefined, name: string) =>
  table && Object.hasOwn(table, name) ? table[name] : undefined;

/** As `deleteBook` may return the id. */
const isScalar = (value: unknown) => typeof value === 'string' || typeof value === 'number';

export class Changes {
  readonly objects = new ObjectSet();
  readonly #isolate: Isolate;
  /** Rules may name each other. */
  readonly #applied = new Set<Invalidation>();
  /** The entities that a mutation has returned, or may have. `COMPUTED` counts as another type than any. */
  readonly #returned = new ObjectSet();
  #lacksRule = false;

  constructor(isolate: Isolate) {
    this.#isolate = isolate;
  }

  tags(maxEntities: number): string[] {
    const tags = new Set(tagsToMark(this.objects, maxEntities));
    if (this.#lacksRule)
      for (const tag of [MUTATED, ...Array.from(this.#returned.keys(), membersOf)]) tags.add(tag);
    return tags.has(EVERYTHING) || tags.size > MAX_TAGS ? [EVERYTHING] : [...tags];
  }

  /** Without `id`, the whole type. An interface or union stands for the types that are known to be in it. */
  addObject(name: string, id?: string): void {
    const { config, planner } = this.#isolate;
    const members = config.rules.schema?.possibleTypes(name) ?? planner.facts.members(name);
    for (const type of members.size > 0 ? members : [name]) this.objects.add(type, id);
    for (const type of [name, ...members]) this.addRule(ruleIn(config.invalidation?.types, type));
  }

  addRule(rule: Invalidation | undefined): void {
    if (!rule || this.#applied.has(rule)) return;
    this.#applied.add(rule);
    for (const field of rule.fields ?? []) this.objects.add(ROOT_FIELDS, field);
    for (const type of rule.types ?? []) this.addKey({ __typename: type });
  }

  /** An entity, a type, or the root or one `field` of it. Throws if the key names nothing. */
  addKey(key: EntityKey | undefined, field?: string): void {
    const owner = ownerOf(key, this.#isolate.naming);
    if (!key || owner === ROOT) this.objects.add(ROOT_FIELDS, field);
    else this.addObject(key.__typename, Object.keys(key).length > 1 ? idOf(owner) : undefined);
  }

  /** What the rules and the policies' `updates` say of a mutation's root field. False if they say nothing. */
  addMutation(name: string): boolean {
    const { invalidation, rules } = this.#isolate.config;
    const own = ruleIn(invalidation?.mutations, name);
    this.addRule(own);
    const rule =
      rules.field(rules.schema?.rootType('mutation') ?? 'Mutation', name) ?? rules.field('Mutation', name);
    if (typeof rule?.updates === 'object') this.#addUpdates(rule.updates);
    return own !== undefined || typeof rule?.updates === 'object';
  }

  /** The `updates` that are a function of a mutation's arguments and result. False if none could be applied. */
  addComputed(field: PlanField, result: unknown): boolean {
    if (typeof field.rule?.updates !== 'function' || result === undefined) return false;
    this.#addUpdates(policyUpdates(field, result));
    return true;
  }

  addResult({ records, withheld, unkeyed, loose }: Normalized): void {
    for (const [key, { shape }] of [...records, ...withheld]) {
      if (isRootRecordKey(key)) this.objects.add(ROOT_FIELDS, nameOf(key.slice(1)));
      else this.#addReturned(shape.type, idOf(key));
    }
    const { rules, facts } = this.#isolate.naming;
    for (const type of unkeyed) {
      // This isolate may not have learned yet that the type has an id, so only a schema or policy can clear it.
      const isValue =
        !loose.has(type) && (rules.schema?.kindOf(type) || rules.type(type)?.keyPaths === false);
      if (type === UNKNOWN_TYPE || isValue) continue;
      if (facts.hasId(type) || rules.type(type)?.keyPaths) this.#addReturned(type);
      else this.addObject(type);
    }
  }

  /** Every type that a field may have returned, where its result cannot be read. False if those are not all known. */
  addLost({ selection: top }: PlanField): boolean {
    const { rules, facts } = this.#isolate.naming;
    const selections = new Set(top && [top]);
    let areKnown = true;
    for (const selection of selections) {
      const { declared, field = '' } = selection.place;
      const types = (declared && rules.schema?.possibleTypes(declared)) || facts.returns(field);
      areKnown &&= types.size > 0;
      for (const type of types) {
        if (type === facts.rootType('query')) continue;
        const { fields, undecided } = selection.planFor(type);
        areKnown &&= !undecided;
        this.#addReturned(type);
        for (const below of fields) if (below.selection) selections.add(below.selection);
      }
    }
    return areKnown;
  }

  /** For a request that may have changed anything. */
  addUnreadable(): void {
    const rule = this.#isolate.config.invalidation?.unreadable;
    if (rule) this.addRule(rule);
    else this.objects.add(ROOT_FIELDS);
  }

  /**
   * A mutation with no rule may have created, deleted or moved whatever it returned. If that does not account for it,
   * objects of any type may have. `hasEntity` says whether this field's own result has one.
   */
  addUnruled({ name, args, selection }: PlanField, result: unknown, hasEntity: boolean): void {
    const returned = new Set([...this.#returned.values()].flatMap((ids) => [...(ids ?? [])]));
    const named = idsIn(args);
    const others = named.filter(([, id]) => !returned.has(id));
    const isSweeping = SWEEPING.test(name) || others.some(([argument]) => /^ids?$/.test(argument));
    this.#lacksRule = true;
    if (hasEntity && !isSweeping) {
      this.#addIds(others);
      // It was given no id that it returned, so it made an object, which the others of its type may count too.
      if (others.length === named.length) this.#returned.add(COMPUTED);
      return;
    }
    this.#addIds([...named, ...idsIn(result, isScalar(result) ? name : undefined)]);
    this.objects.add(SOME_TYPE, MEMBERS);
    // One such as `ping` or `logOut` is about no object, so no entity has a value that is computed from it.
    if (selection || isSweeping || named.length > 0) this.#returned.add(COMPUTED);
  }

  #addIds(ids: readonly NamedId[]): void {
    for (const [, id] of ids) this.objects.add(SOME_TYPE, blurred(id));
  }

  #addReturned(type: string, id?: string): void {
    this.#returned.add(type, id);
    this.addObject(type, id);
  }

  /** No value is written at the edge, so each kind of update comes down to invalidating its target. */
  #addUpdates(updates: readonly Update[]): void {
    for (const { key, field } of updates.map(targetOf)) this.addKey(key, field);
  }
}

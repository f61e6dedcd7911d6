/** What is known of one endpoint's types: from the schema if there is one, and learned from its answers. */

import type { OperationKind, Schema } from '../contracts/rules.js';
import { ensure } from '../support/maps.js';

/** As stored: each fact's name, and whether it holds. */
export type FactList = readonly (readonly [fact: string, holds: boolean])[];

const MAX_FACTS = 20_000;
const MAX_VARY = 32;
const NONE: ReadonlySet<string> = new Set();
const ROOTS = { query: 'root query', mutation: 'root mutation', subscription: 'root subscription' };

/**
 * A fact is a relation, a subject and an object, joined by spaces:
 * `is Node Book`, `returns Query.book Book`, `has id Book`, `root query Query`, `vary header x-team`.
 */
export class Facts {
  /** Grows whenever a fact changes, so that what was compiled from the facts can tell that it is outdated. */
  revision = 0;
  readonly schema: Schema | undefined;
  readonly #facts = new Map<string, boolean>();
  /** The objects for which each relation and subject holds. */
  readonly #objects = new Map<string, Set<string>>();
  /** By fact, and by relation and subject: the revision that last changed it. */
  readonly #changedAt = new Map<string, number>();
  #forgottenAt = 0;
  #consulted: Set<string> | undefined;
  #list: FactList | undefined;

  constructor(schema: Schema | undefined) {
    this.schema = schema;
  }

  /** Whether a fragment on `condition` applies to an object of `type`; undefined if that is not known. */
  matches(type: string, condition: string): boolean | undefined {
    if (type === condition) return true;
    if (!type) return undefined;
    const learned = this.#get(`is ${condition} ${type}`);
    if (learned !== undefined) return learned;
    if (this.isConcrete(condition)) return false;
    return this.schema?.kindOf(type) && this.schema.kindOf(condition)
      ? this.schema.possibleTypes(condition).has(type)
      : undefined;
  }

  learnMatch(type: string, condition: string, matches: boolean): void {
    if (this.matches(type, condition) === matches) return;
    this.#set(`is ${condition}`, type, matches);
    // An object type has become an interface.
    if (matches && this.#holds('type object', condition)) this.#set('type object', condition, false);
  }

  /** The object types that answers have shown to match `condition`. */
  members(condition: string): ReadonlySet<string> {
    return this.isConcrete(condition) ? new Set([condition]) : this.#objectsOf(`is ${condition}`);
  }

  isConcrete(type: string): boolean {
    return this.schema?.kindOf(type) === 'object' || this.#holds('type object', type);
  }

  /** An object of `type` came from `field` (`Parent.name`). */
  learnObject(type: string, field: string | undefined): void {
    if (this.schema?.kindOf(type)) return;
    this.#set('type object', type, true);
    if (field) this.#set(`returns ${field}`, type, true);
  }

  returns(field: string): ReadonlySet<string> {
    return this.#objectsOf(`returns ${field}`);
  }

  forgetReturn(field: string, type: string): void {
    if (this.returns(field).has(type)) this.#set(`returns ${field}`, type, false);
  }

  hasId(type: string): boolean {
    if (this.#holds('has id', type)) return true;
    const { schema } = this;
    const idType = schema?.fieldType(type, 'id');
    const declared = idType !== undefined && schema?.kindOf(idType) === 'leaf';
    return this.#get(`has id ${type}`) ?? declared;
  }

  learnId(type: string, hasId: boolean): void {
    if (this.hasId(type) !== hasId) this.#set('has id', type, hasId);
  }

  /** Whether the origin has failed a key of this type that the cache added, as an authorization rule does. */
  isKeyDenied(type: string): boolean {
    return this.#holds('denies key', type);
  }

  learnKeyDenied(type: string): void {
    this.#set('denies key', type, true);
  }

  /** The fields of `type` that have had different values on different paths. */
  fieldsByPath(type: string): ReadonlySet<string> {
    return this.#objectsOf(`by-path ${type}`);
  }

  learnByPath(type: string, field: string): void {
    this.#set(`by-path ${type}`, field, true);
  }

  /** Whether a caller with no login has been given this type's key. */
  isKeyOpen(type: string): boolean {
    return this.#holds('shows key', type);
  }

  learnKeyOpen(type: string): void {
    this.#set('shows key', type, true);
  }

  rootType(kind: OperationKind): string | undefined {
    return this.#objectsOf(ROOTS[kind]).values().next().value ?? this.schema?.rootType(kind);
  }

  learnRoot(kind: OperationKind, type: string): void {
    const known = this.rootType(kind);
    if (known === type) return;
    if (known) this.#set(ROOTS[kind], known, false);
    this.#set(ROOTS[kind], type, true);
  }

  /** The request headers that the origin's answers vary by. */
  get vary(): ReadonlySet<string> {
    return this.#objectsOf('vary header');
  }

  /** False if there is no room for them, so that the answer must not be stored. */
  learnVary(names: readonly string[]): boolean {
    if (names.every((name) => this.vary.has(name))) return true;
    if (new Set([...this.vary, ...names]).size > MAX_VARY) return false;
    for (const name of names) this.#set('vary header', name, true);
    return true;
  }

  /** `rewriting`: it has accepted a rewritten query. `requests`: they have come through this cache. */
  has(trait: 'rewriting' | 'requests'): boolean {
    return this.#holds('endpoint takes', trait);
  }

  learn(trait: 'rewriting' | 'requests', holds = true): void {
    this.#set('endpoint takes', trait, holds);
  }

  /** The same array until a fact changes. */
  list(): FactList {
    this.#list ??= [...this.#facts];
    return this.#list;
  }

  /** Takes in stored facts. What this instance has seen for itself stands. */
  absorb(list: FactList): void {
    for (const [fact, holds] of list) {
      const end = fact.lastIndexOf(' ');
      if (!this.#facts.has(fact)) this.#set(fact.slice(0, end), fact.slice(end + 1), holds);
    }
  }

  /** Gives what `work` made, and a test of whether the facts that it consulted still stand. */
  derive<Value>(work: () => Value): { value: Value; isCurrent(): boolean } {
    const consulted = new Set<string>();
    this.#consulted = consulted;
    const value = work();
    this.#consulted = undefined;
    const names = [...consulted];
    let checked = this.revision;
    const isCurrent = () => {
      if (checked === this.revision) return true;
      if (this.#forgottenAt > checked || names.some((name) => (this.#changedAt.get(name) ?? 0) > checked))
        return false;
      checked = this.revision;
      return true;
    };
    return { value, isCurrent };
  }

  #get(fact: string): boolean | undefined {
    this.#consulted?.add(fact);
    return this.#facts.get(fact);
  }

  /** Every answer asks this of the same facts, so it does not spell them out. */
  #holds(subject: string, object: string): boolean {
    this.#consulted?.add(`${subject} ${object}`);
    return this.#objects.get(subject)?.has(object) ?? false;
  }

  #objectsOf(subject: string): ReadonlySet<string> {
    this.#consulted?.add(subject);
    return this.#objects.get(subject) ?? NONE;
  }

  #set(subject: string, object: string, holds: boolean): void {
    if (holds && this.#holds(subject, object)) return;
    const fact = `${subject} ${object}`;
    if (this.#facts.get(fact) === holds) return;
    if (this.#facts.size >= MAX_FACTS) this.#forgetTypes();
    this.#facts.set(fact, holds);
    if (holds) ensure(this.#objects, subject, () => new Set()).add(object);
    else this.#objects.get(subject)?.delete(object);
    this.#list = undefined;
    this.revision++;
    this.#changedAt.set(fact, this.revision).set(subject, this.revision);
  }

  /** Types are learned again at the cost of some misses. Forgetting `Vary` would mix callers. */
  #forgetTypes(): void {
    this.#changedAt.clear();
    this.#forgottenAt = this.revision + 1;
    for (const table of [this.#facts, this.#objects]) {
      for (const name of table.keys()) if (!/^(vary|root|endpoint) /.test(name)) table.delete(name);
    }
  }
}

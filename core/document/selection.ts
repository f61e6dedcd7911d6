/** One place in a document, with its variables bound. It compiles a plan for each type that turns up there. */

import type { Directive, FieldNode, FragmentNode, SelectionSet } from '../contracts/document.js';
import type { Place, Plan, Selection } from '../contracts/plan.js';
import type { Rules } from '../contracts/rules.js';
import { type JsonObject, own } from '../support/exact-json.js';
import type { Facts } from './facts.js';
import type { ArgumentKeys } from './field-keys.js';
import { bindArguments } from './inputs.js';
import { compilePlan, TYPENAME } from './plan.js';

export interface Binding {
  readonly rules: Rules;
  readonly facts: Facts;
  readonly variables: JsonObject;
  readonly keys: ArgumentKeys;
  /** By place, the document's latest selection there. It serves each request that gives the variables below it the same values. */
  readonly shared: Map<string, { readonly values: string; readonly selection: Selection }>;
  valuesOf(variableBits: number): string;
}

type Decide = (fragment: FragmentNode, on: string) => boolean | undefined;

interface Compiled {
  readonly plan: Plan;
  readonly decisions: readonly [on: string, applies: boolean | undefined][];
  revision: number;
  /** Its conditions are all object types, and an answer has borne them out. Later ones have nothing to teach. */
  isConfirmed: boolean;
}

const DEFAULT_ROOT_TYPES = {
  query: 'Query',
  mutation: 'Mutation',
  subscription: 'Subscription',
} as const;
const MAX_PLANS = 1000;

export class BoundSelection implements Selection {
  readonly place: Place;
  readonly conditional: boolean;
  readonly typeConditions: string[] = [];
  readonly #sets: readonly SelectionSet[];
  readonly #binding: Binding;
  /** Every response key, with the type condition nearest above it if that is always the same. */
  readonly #conditions = new Map<string, string | undefined>();
  readonly #typenameKeys: string[] = [];
  readonly #plans = new Map<string, Compiled>();

  constructor(sets: readonly SelectionSet[], place: Place, binding: Binding) {
    this.#sets = sets;
    this.place = place;
    this.#binding = binding;
    const everyFragment = (_: unknown, on: string) => this.typeConditions.push(on) > 0;
    const typenameKeys = new Map<string, boolean>();
    this.#collect(everyFragment, (node, on) => {
      const key = node.responseKey;
      this.#conditions.set(key, this.selects(key) && this.#conditions.get(key) !== on ? undefined : on);
      // Under another type, the same alias could stand for any other string.
      typenameKeys.set(key, typenameKeys.get(key) !== false && node.name === TYPENAME && isPlain(node));
    });
    this.conditional = this.typeConditions.length > 0;
    for (const [key, isTypename] of typenameKeys) if (isTypename) this.#typenameKeys.push(key);
  }

  typeOf(object: JsonObject): string {
    const keys = this.#typenameKeys;
    for (let index = 0; index < keys.length; index++) {
      const type = object[keys[index] as string];
      if (typeof type === 'string') return type;
    }
    return this.#unaskedTypeOf(object) ?? this.impliedType();
  }

  /** A fixed mock ignores the cache's aliases, and gives `__typename` whether or not it was asked. */
  #unaskedTypeOf({ [TYPENAME]: type }: JsonObject): string | undefined {
    return typeof type === 'string' && !this.selects(TYPENAME) ? type : undefined;
  }

  impliedType(): string {
    const { root, declared } = this.place;
    const { facts } = this.#binding;
    if (root) return facts.rootType(root) ?? '';
    return declared && facts.isConcrete(declared) ? declared : '';
  }

  selects(responseKey: string): boolean {
    return this.#conditions.has(responseKey);
  }

  planFor(type: string): Plan {
    const known = this.#plans.get(type);
    return known?.revision === this.#binding.facts.revision ? known.plan : this.#replan(type);
  }

  #replan(type: string): Plan {
    const { facts } = this.#binding;
    const known = this.#plans.get(type);
    if (known?.decisions.every(([on, applies]) => this.#matches(type, on) === applies)) {
      known.revision = facts.revision;
      return known.plan;
    }
    const decisions: [string, boolean | undefined][] = [];
    const plan = this.#compile(type, (_, on) => {
      const applies = this.#matches(type, on);
      decisions.push([on, applies]);
      return applies;
    });
    if (this.#plans.size >= MAX_PLANS) this.#plans.clear();
    this.#plans.set(type, { plan, decisions, revision: facts.revision, isConfirmed: false });
    return plan;
  }

  learnFrom(type: string, object: JsonObject, fromOrigin: boolean): void {
    const { facts } = this.#binding;
    const compiled = this.#plans.get(type);
    if (compiled?.isConfirmed) return;
    this.#collect(
      (fragment, on) => {
        const known = this.#matches(type, on);
        const isSettled = known !== undefined && (!fromOrigin || on === type);
        const shown = isSettled || !type ? undefined : this.#evidence(fragment, on, object);
        if (shown !== undefined) facts.learnMatch(type, on, shown);
        return shown ?? known;
      },
      () => {},
    );
    if (compiled && type && fromOrigin)
      compiled.isConfirmed = compiled.decisions.every(([on]) => facts.isConcrete(on));
  }

  partialPlan(type: string, object: JsonObject): Plan {
    const plan = this.planFor(type);
    if (!plan.undecided) return plan;
    return this.#compile(
      type,
      (fragment, on) => this.#matches(type, on) ?? this.#evidence(fragment, on, object) ?? false,
    );
  }

  #matches(type: string, on: string): boolean | undefined {
    // In a valid document, a fragment on the root object can only be one that applies.
    return this.place.root && !type ? true : this.#binding.facts.matches(type, on);
  }

  /** A key that only this condition selects proves it; a missing key that it selects disproves it. */
  #evidence(fragment: FragmentNode, on: string, object: JsonObject): boolean | undefined {
    let shown: boolean | undefined;
    for (const item of fragment.set.items) {
      if (item.name === undefined || !this.#isIncluded(item.directives)) continue;
      if (own(object, item.responseKey) !== undefined) {
        if (this.#conditions.get(item.responseKey) === on) return true;
      } else if (item.name !== TYPENAME || !this.#lacksTypename(object)) shown = false;
    }
    return shown;
  }

  /** Then it is a mock's, and a missing marker disproves nothing. */
  #lacksTypename(object: JsonObject): boolean {
    return this.#typenameKeys.some((key) => !this.#conditions.get(key) && own(object, key) === undefined);
  }

  #compile(type: string, decide: Decide): Plan {
    const { rules, variables, keys, shared, valuesOf } = this.#binding;
    const nodes: FieldNode[] = [];
    let undecided: string | undefined;
    this.#collect(
      (fragment, on) => {
        const applies = decide(fragment, on);
        if (applies === undefined) undecided ??= on;
        return applies;
      },
      (node) => nodes.push(node),
    );
    const root =
      this.place.root ?? (type && type === this.#binding.facts.rootType('query') ? 'query' : undefined);
    // Policies may call the root `Query` whatever its real name is.
    const owner = root && !rules.type(type) ? DEFAULT_ROOT_TYPES[root] : type;
    return compilePlan({
      type,
      rule: rules.type(owner),
      variables,
      keys,
      nodes,
      undecided,
      fieldRule: (name) => rules.field(type, name) ?? rules.field(owner, name),
      fieldType: (name) => rules.schema?.declaredType(type, name),
      context: this.place.context ?? '',
      select: (name, fields, context) => {
        const sets = fields.map(({ set }) => set).filter((set) => set !== undefined);
        const parent = root ?? type;
        const at = `${parent} ${sets.map(({ offset }) => offset)}`;
        const values = valuesOf(sets.reduce((bits, set) => bits | set.variableBits, 0)) + context;
        const known = shared.get(at);
        if (known?.values === values) return known.selection;
        const place = {
          field: parent ? `${parent}.${name}` : undefined,
          declared: rules.schema?.fieldType(type, name),
          context,
        };
        const selection = new BoundSelection(sets, place, this.#binding);
        shared.set(at, { values, selection });
        return selection;
      },
    });
  }

  /** Visits the selected fields in the order of the answer. Each fragment is entered once. */
  #collect(decide: Decide, visit: (node: FieldNode, on: string | undefined) => void): void {
    const entered = new Set<SelectionSet>();
    const enter = (set: SelectionSet, on: string | undefined) => {
      if (entered.has(set)) return;
      entered.add(set);
      for (const item of set.items) {
        if (!this.#isIncluded(item.directives)) continue;
        if (item.name !== undefined) visit(item, on);
        else if (item.on === undefined || decide(item, item.on)) enter(item.set, item.on ?? on);
      }
    };
    for (const set of this.#sets) enter(set, undefined);
  }

  #isIncluded(directives: readonly Directive[]): boolean {
    return directives.every(({ name, args }) => {
      if (name !== 'skip' && name !== 'include') return true;
      return (bindArguments(args, this.#binding.variables).if === true) === (name === 'include');
    });
  }
}

/** Without arguments or directives that could change its value. */
function isPlain(node: FieldNode): boolean {
  return !node.set && node.directives.every(({ name }) => name === 'skip' || name === 'include');
}

/** What normalizing is told, and what it finds. */

import type { Plan, PlanField, Selection } from '../../contracts/plan.js';
import type { Rules } from '../../contracts/rules.js';
import type { Order, Stamp } from '../../contracts/time.js';
import type { Facts } from '../../document/facts.js';
import type { Fields, Link, Pages, Value } from '../values.js';
import type { Vault } from '../vault.js';
import type { Annotations } from './annotations.js';

/** A chain of fields and arguments. Where callers are strangers, an entity has a record for each. */
export interface Path {
  below(type: string, fieldKey: string): Path;
  /** Starts afresh at a type whose values do not depend on the path. */
  restart(type: string): Path;
  /** The key of an entity's record on this path. */
  qualify(key: string): string;
}

/** What it takes to name an endpoint's records. */
export interface Naming {
  readonly rules: Rules;
  readonly facts: Facts;
  readonly globalIds: boolean;
  /** Without one, fields that are named like secrets are not kept at all. */
  readonly vault?: Vault | undefined;
  onFault?(code: string, error: unknown): void;
  onWarning?(code: string, message: string): void;
  /** Notes a page of a paginated field, so that it can be joined with others. */
  readonly pageOf?: ((field: PlanField, value: Value, order: Order) => Pages | undefined) | undefined;
}

export interface NormalizeOptions extends Naming {
  /** The root's path. Left out, all paths share their records. */
  readonly path?: Path | undefined;
  readonly stamp: Stamp;
  /** `origin`: the truth. `hand`: written by the app, whole. `partial`: may leave fields out, and teaches nothing. */
  readonly source: 'origin' | 'hand' | 'partial';
  /** It is for one watch, and not for the store: secrets stay, and raw JSON may stand for a field that failed. */
  readonly keepsAll?: boolean | undefined;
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
  /** One field has two values, so records alone could not give this result back. */
  disputed: boolean;
  /** Names the first part that was missing or could not be understood. */
  gap: string | undefined;
  /** Names the first value that the schema rules out. */
  contradiction: string | undefined;
  /** Something in it must not be stored. */
  secret: boolean;
}

/** An operation with its variables bound, and what to read or write on each type of object in it. */

import type { JsonObject } from '../support/exact-json.js';
import type { Arguments, Document } from './document.js';
import type { FieldRule, OperationKind, TypeRule } from './rules.js';

export interface Operation {
  readonly document: Document;
  /** With their defaults. */
  readonly variables: JsonObject;
  /** The same for requests that ask the same, within this process. */
  readonly id: string;
  /** The operation's own directives, which may change any value in its answer. */
  readonly context: string;
  readonly root: Selection;
}

/** One place in a document. It has a plan for each type that turns up there. */
export interface Selection {
  readonly place: Place;
  /** Whether type conditions decide what is selected. */
  readonly conditional: boolean;
  /** The types that those conditions name. */
  readonly typeConditions: readonly string[];
  /** The type of an object in a response; empty if nothing tells. */
  typeOf(object: JsonObject): string;
  /** The type of any object here, if only one is possible. */
  impliedType(): string;
  selects(responseKey: string): boolean;
  planFor(type: string): Plan;
  /** For data that may leave fields out: a condition that is not known applies if the object shows it. */
  partialPlan(type: string, object: JsonObject): Plan;
  /** Learns which conditions apply to `type` from a complete object's keys. Only the origin corrects what was known. */
  learnFrom(type: string, object: JsonObject, fromOrigin: boolean): void;
}

export interface Place {
  /** `Parent.field`, where the parent's type is known. */
  readonly field?: string | undefined;
  /** The type that the schema or a fragment declares here. */
  readonly declared?: string | undefined;
  readonly root?: OperationKind | undefined;
  /** Ends the keys of the fields here, where an argument above, such as `locale`, may change their values. */
  readonly context?: string | undefined;
}

export interface PlanField {
  readonly name: string;
  readonly responseKey: string;
  /** The bytes of `"responseKey":`, ready for the answer. */
  readonly label: readonly number[];
  /** Its key in a record. */
  readonly key: string;
  /** Where `key` holds a digest, or is that of a sealed value: the key that format 1 first gave it. */
  readonly formerKey: (() => string) | undefined;
  /** Its place in the plan's shape. Aliases of one field share it; `__typename` has none. */
  readonly slot: number;
  readonly args: JsonObject;
  /** Its arguments as `key` has them. */
  readonly argsText: string;
  /** Its type in the schema, such as `[Book!]`. */
  readonly declared: string | undefined;
  readonly rule: FieldRule | undefined;
  /** Undefined for a scalar. */
  readonly selection: Selection | undefined;
  /** With a pagination policy: where the list's pages are noted, and the arguments that choose a page. */
  readonly list:
    | { readonly key: string; readonly slot: number; readonly pageArgs: readonly string[] }
    | undefined;
  /** Its arguments choose a page, by their names. */
  readonly isPaged: boolean;
  /** The arguments as the document has them, with their variables. */
  readonly input: Arguments;
  /** A scalar with no policy, and the first to fill its slot. Most fields are. */
  readonly isPlain: boolean;
  /** Every object inherits a property of this name, so a lookup must ask for its own. */
  readonly shadows: boolean;
}

export interface Plan {
  /** Empty when unknown. */
  readonly type: string;
  readonly rule: TypeRule | undefined;
  readonly fields: readonly PlanField[];
  readonly shape: Shape;
  /** The plain `id` field, if it is selected. */
  readonly id: PlanField | undefined;
  /** The key fields that the cache added, under its aliases. */
  readonly addedKeys: readonly PlanField[];
  /** A type condition that may or may not apply. Its fields are not in the plan. */
  readonly undecided: string | undefined;
  /** The fields cannot be told apart: one response key stands for two of them. */
  readonly ambiguous: boolean;
}

/** A type and a list of field keys, shared by all the records that have just those. */
export interface Shape {
  /** Empty when unknown. */
  readonly type: string;
  readonly keys: readonly string[];
  /** What its keys with arguments hold. Those make a shape too rare to be shared. */
  readonly privateBytes: number;
  /** Some field has had other values on other paths. */
  readonly hasVersions: boolean;
  /** A value for each key, none of them known yet. */
  blank<Value>(): (Value | undefined)[];
  slotOf(key: string): number | undefined;
  /** For each of the other's slots, this shape's slot with that key, or -1. */
  slotsFor(other: Shape): readonly number[];
  /** This shape's keys in their slots, then the other's new ones. */
  union(other: Shape): Shape;
}

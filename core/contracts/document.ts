/** One operation of a GraphQL text, in a small tree that is cheap to keep. */

import type { JsonObject } from '../support/exact-json.js';
import type { OperationKind } from './rules.js';

/** A JSON value that may hold variables. */
export interface Input<Value = unknown> {
  readonly value: Value;
  /** A bit for each variable in it, which several names may share; 0 if there is none. */
  readonly variableBits: number;
}
export type Arguments = Input<JsonObject>;

export interface Directive {
  readonly name: string;
  readonly args: Arguments;
}

export interface FieldNode {
  readonly name: string;
  readonly responseKey: string;
  /** The bytes of `"responseKey":`, which all of its plans share. */
  readonly label: readonly number[];
  readonly args: Arguments;
  readonly directives: readonly Directive[];
  readonly set: SelectionSet | undefined;
}

/** An inline fragment or a spread. All spreads of one fragment share their `set`. */
export interface FragmentNode {
  readonly name?: undefined;
  readonly on: string | undefined;
  readonly directives: readonly Directive[];
  readonly set: SelectionSet;
}

export interface SelectionSet {
  /** Where its content starts in the text. */
  readonly offset: number;
  readonly items: readonly (FieldNode | FragmentNode)[];
  readonly variableBits: number;
  /** These three count each fragment as written out where it is spread. */
  readonly fields: number;
  readonly aliases: number;
  readonly depth: number;
}

export interface VariableDefinition {
  readonly name: string;
  readonly type: string;
  /** How many lists lie around `type`. */
  readonly lists: number;
  readonly required: boolean;
  readonly fallback: Input | undefined;
}

export interface Document {
  readonly text: string;
  readonly kind: OperationKind;
  readonly name: string | undefined;
  /** For a fragment on its own, the type that it is on. */
  readonly on: string | undefined;
  readonly variables: readonly VariableDefinition[];
  readonly directives: readonly Directive[];
  readonly set: SelectionSet;
  /** Its size, as servers' limits count it. */
  readonly tokens: number;
  readonly aliases: number;
  /** It has `@defer` or `@stream`. */
  readonly incremental: boolean;
  /** A fragment has a directive whose effect on its fields is not known. */
  readonly opaque: boolean;
}

/** The one internal form of a schema and its policies, however they were written. */

import type { Args, FieldPolicy, LifetimePolicy, Pagination, TypePolicy } from './policies.js';

export type OperationKind = 'query' | 'mutation' | 'subscription';

export interface Schema {
  rootType(kind: OperationKind): string | undefined;
  /** `leaf` is a scalar or an enum. Undefined for a type that the schema does not have. */
  kindOf(type: string): 'object' | 'interface' | 'union' | 'input' | 'leaf' | undefined;
  /** The named type of a field of an object, interface or input type. */
  fieldType(type: string, field: string): string | undefined;
  /** With its brackets and exclamation marks, as far as the compiled schema has them. */
  declaredType(type: string, field: string): string | undefined;
  fieldNames(type: string): readonly string[];
  /** The object types of an interface or union; an object type gives itself. */
  possibleTypes(type: string): ReadonlySet<string>;
  interfacesOf(type: string): readonly string[];
}

export interface TypeRule extends LifetimePolicy, Pick<TypePolicy, 'key' | 'embedded' | 'shareAcrossPaths'> {
  /** Each key field as a path. Undefined where no policy says, which means `id`. */
  readonly keyPaths?: readonly (readonly string[])[] | false;
}

export interface FieldRule
  extends LifetimePolicy,
    Pick<FieldPolicy, 'redirect' | 'embedded' | 'updates' | 'contextArgs'> {
  /** Where `redirect` leads through a wrapper that has a key: names the wrapper that has the entity's key too. */
  readonly ownWrapper?: FieldPolicy['redirect'];
  /** A leaf that is kept out of the store only for its name. Its value may stay in memory. */
  readonly isSealed?: boolean;
  readonly pagination?: {
    readonly args: (args: Args) => readonly string[];
    readonly merge?: Pagination['merge'];
  };
}

export interface Rules {
  readonly schema: Schema | undefined;
  /** With a schema, what an interface declares is already merged into its implementations. */
  type(name: string): TypeRule | undefined;
  field(type: string, name: string): FieldRule | undefined;
  /** Every type and field that has a rule, as `[type]` or `[type, field]`. */
  readonly declared: readonly (readonly [type: string, field?: string])[];
  /** Changes with whatever decides how data is stored: the schema's shape, keys, embedding, paging, `store`. */
  readonly fingerprint: string;
}

/** Which fields a selection asks of an object, by the specification's rules and graphql-js's schema. */

import {
  type DocumentNode,
  type FieldNode,
  type FragmentDefinitionNode,
  type GraphQLObjectType,
  type GraphQLOutputType,
  type GraphQLSchema,
  isAbstractType,
  type OperationDefinitionNode,
  type SelectionNode,
  type SelectionSetNode,
  valueFromASTUntyped,
} from 'graphql';
import { callOf } from './world.js';

export interface Asked {
  key: string;
  name: string;
  /** The name with its arguments. */
  call: string;
  /** Undefined for `__typename`. */
  type: GraphQLOutputType | undefined;
  /** Empty for a scalar. */
  sets: SelectionSetNode[];
}

export class Fields {
  readonly top: SelectionSetNode[];
  readonly #schema: GraphQLSchema;
  readonly #fragments = new Map<string, FragmentDefinitionNode>();
  readonly #variables: Record<string, unknown> = {};

  constructor(schema: GraphQLSchema, { definitions }: DocumentNode, variables: Record<string, unknown>) {
    const [operation, ...fragments] = definitions as [OperationDefinitionNode, ...FragmentDefinitionNode[]];
    this.#schema = schema;
    this.top = [operation.selectionSet];
    for (const fragment of fragments) this.#fragments.set(fragment.name.value, fragment);
    for (const { variable, defaultValue } of operation.variableDefinitions ?? []) {
      const { value: name } = variable.name;
      this.#variables[name] =
        name in variables ? variables[name] : defaultValue && valueFromASTUntyped(defaultValue);
    }
  }

  /** In the order of the answer. `conditions` is told of each type condition that was met. */
  of(typeName: string, sets: readonly SelectionSetNode[], conditions?: Set<string>): Asked[] {
    const type = this.#schema.getType(typeName) as GraphQLObjectType;
    const asked = new Map<string, Asked>();
    const enter = ({ selections }: SelectionSetNode) => {
      for (const node of selections) {
        if (!this.#isIncluded(node)) continue;
        if (node.kind === 'Field') {
          const key = (node.alias ?? node.name).value;
          const name = node.name.value;
          if (!asked.has(key))
            asked.set(key, {
              key,
              name,
              call: this.#callOf(node),
              type: type.getFields()[name]?.type,
              sets: [],
            });
          if (node.selectionSet) asked.get(key)!.sets.push(node.selectionSet);
          continue;
        }
        const fragment = node.kind === 'InlineFragment' ? node : this.#fragments.get(node.name.value)!;
        const on = this.#schema.getType(fragment.typeCondition?.name.value ?? typeName);
        if (fragment.typeCondition) conditions?.add(fragment.typeCondition.name.value);
        if (on === type || (isAbstractType(on) && this.#schema.isSubType(on, type)))
          enter(fragment.selectionSet);
      }
    };
    sets.forEach(enter);
    return [...asked.values()];
  }

  #callOf({ name, arguments: args = [] }: FieldNode): string {
    const values = args.map(({ value }) => valueFromASTUntyped(value, this.#variables));
    return callOf(
      name.value,
      values.filter((value) => value !== undefined),
    );
  }

  #isIncluded({ directives = [] }: SelectionNode): boolean {
    return directives.every(
      ({ name, arguments: args }) =>
        valueFromASTUntyped(args![0].value, this.#variables) === (name.value === 'include'),
    );
  }
}

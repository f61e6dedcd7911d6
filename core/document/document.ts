/** Picks one operation out of a GraphQL text. The parser's AST is let go. */

import type {
  DirectiveNode,
  DocumentNode,
  FragmentDefinitionNode,
  OperationDefinitionNode,
  SelectionNode,
  SelectionSetNode,
} from 'graphql';
import type { Directive, Document, FieldNode, FragmentNode, SelectionSet } from '../contracts/document.js';
import { GqlboxError } from '../support/error.js';
import { checkLimit, overLimit } from '../support/limits.js';
import { readArguments, readInput } from './inputs.js';
import { grammarOf } from './parse.js';
import { GraphqlSyntaxError, Tokens } from './tokens.js';

export const INVALID_DOCUMENT = 'invalid-document';
/** These decide whether or when a value comes, never what it is. */
export const DELIVERY_DIRECTIVES: ReadonlySet<string> = new Set(['skip', 'include', 'defer', 'stream']);

const invalid = (message: string) => new GqlboxError(INVALID_DOCUMENT, message);

/** Picks an operation, or with `asFragment` a fragment: the named one, else the first. */
export function parseDocument(text: string, name: string | undefined, asFragment = false): Document {
  checkLimit('characters', text.length);
  const operations: OperationDefinitionNode[] = [];
  const fragments = new Map<string, FragmentDefinitionNode>();
  const { definitions, tokens } = parseText(text);
  for (const definition of definitions) {
    if (definition.kind === 'OperationDefinition') operations.push(definition);
    else if (definition.kind !== 'FragmentDefinition') continue;
    else if (!fragments.has(definition.name.value)) fragments.set(definition.name.value, definition);
    else if (sourceOf(text, fragments.get(definition.name.value)) !== sourceOf(text, definition)) {
      throw invalid(`The document has two fragments named ${definition.name.value}.`);
    }
  }
  const candidates = [...(asFragment ? fragments.values() : operations)].filter(
    (definition) => name === undefined || definition.name?.value === name,
  );
  const root = candidates[0];
  const what = `${asFragment ? 'fragment' : 'operation'}${name === undefined ? '' : ` named ${name}`}`;
  if (!root) throw invalid(`The document has no ${what}.`);
  if (!asFragment && candidates.length > 1) throw invalid(`The document has more than one ${what}.`);

  const builder = new TreeBuilder(fragments);
  const isOperation = root.kind === 'OperationDefinition';
  const set = builder.build(root.selectionSet, 1);
  return {
    text,
    kind: isOperation ? root.operation : 'query',
    name: root.name?.value,
    on: isOperation ? undefined : root.typeCondition.name.value,
    variables: (root.variableDefinitions ?? []).map(({ variable, type, defaultValue }) => {
      let named = type;
      let lists = 0;
      for (; named.kind !== 'NamedType'; named = named.type) if (named.kind === 'ListType') lists++;
      return {
        name: variable.name.value,
        type: named.name.value,
        lists,
        required: type.kind === 'NonNullType',
        fallback: defaultValue && readInput(defaultValue),
      };
    }),
    directives: isOperation ? builder.directives(root.directives) : [],
    set,
    tokens,
    aliases: set.aliases,
    incremental: builder.incremental,
    opaque: builder.opaque,
  };
}

function parseText(text: string): DocumentNode & { tokens: number } {
  try {
    const tokens = new Tokens(text);
    return { ...grammarOf(tokens).document(), tokens: tokens.count };
  } catch (error) {
    // The parser recurses, and the only other way that it fails is by running out of stack.
    throw error instanceof GraphqlSyntaxError
      ? invalid(`${error.message} (line ${error.line})`)
      : overLimit('depth');
  }
}

function sourceOf(text: string, node: FragmentDefinitionNode | undefined): string {
  return text.slice(node?.loc?.start, node?.loc?.end);
}

function labelOf(responseKey: string): number[] {
  return `"${responseKey}":`.split('').map((character) => character.charCodeAt(0));
}

class TreeBuilder {
  incremental = false;
  opaque = false;
  readonly #definitions: ReadonlyMap<string, FragmentDefinitionNode>;
  /** Null while a fragment is being built, which is how a cycle shows. */
  readonly #built = new Map<string, SelectionSet | null>();
  #aliases = 0;

  constructor(definitions: ReadonlyMap<string, FragmentDefinitionNode>) {
    this.#definitions = definitions;
  }

  build(node: SelectionSetNode, level: number): SelectionSet {
    checkLimit('depth', level);
    const items = node.selections.map((selection) => this.#item(selection, level));
    let [fields, aliases, depth, variableBits] = [0, 0, 1, 0];
    for (const item of items) {
      fields += (item.name === undefined ? 0 : 1) + (item.set?.fields ?? 0);
      aliases += Number(item.name !== undefined && item.name !== item.responseKey) + (item.set?.aliases ?? 0);
      depth = Math.max(depth, 1 + (item.set?.depth ?? 0));
      variableBits |= (item.set?.variableBits ?? 0) | (item.name === undefined ? 0 : item.args.variableBits);
      for (const { args } of item.directives) variableBits |= args.variableBits;
    }
    checkLimit('fields', fields);
    checkLimit('depth', depth);
    return { offset: (node.loc?.start ?? 0) + 1, items, variableBits, fields, aliases, depth };
  }

  directives(nodes: readonly DirectiveNode[] = []): Directive[] {
    return nodes.map(({ name: { value: name }, arguments: args }) => {
      if (name === 'defer' || name === 'stream') this.incremental = true;
      return { name, args: readArguments(args) };
    });
  }

  #item(node: SelectionNode, level: number): FieldNode | FragmentNode {
    const directives = this.directives(node.directives);
    if (node.kind === 'Field') {
      if (node.alias) checkLimit('aliases', ++this.#aliases);
      const responseKey = (node.alias ?? node.name).value;
      return {
        name: node.name.value,
        responseKey,
        label: labelOf(responseKey),
        args: readArguments(node.arguments),
        directives,
        set: node.selectionSet && this.build(node.selectionSet, level + 1),
      };
    }
    if (directives.some(({ name }) => !DELIVERY_DIRECTIVES.has(name))) this.opaque = true;
    if (node.kind === 'InlineFragment') {
      return {
        on: node.typeCondition?.name.value,
        directives,
        set: this.build(node.selectionSet, level + 1),
      };
    }
    const name = node.name.value;
    const definition = this.#definitions.get(name);
    if (!definition) throw invalid(`The document has no fragment named ${name}.`);
    if (definition.directives?.length) this.opaque = true;
    let set = this.#built.get(name);
    if (set === null) throw invalid(`The fragment ${name} spreads itself.`);
    if (!set) {
      this.#built.set(name, null);
      set = this.build(definition.selectionSet, level + 1);
      this.#built.set(name, set);
    }
    return { on: definition.typeCondition.name.value, directives, set };
  }
}

/** Everything compiled for one endpoint: documents, their bound operations, and their rewritten forms. */

import type { Document } from '../contracts/document.js';
import type { Operation } from '../contracts/plan.js';
import type { Rules } from '../contracts/rules.js';
import { GqlboxError } from '../support/error.js';
import { type JsonObject, own, stringifyExact } from '../support/exact-json.js';
import { Lru } from '../support/lru.js';
import { ensure } from '../support/maps.js';
import { INVALID_DOCUMENT, parseDocument } from './document.js';
import { Facts } from './facts.js';
import { ArgumentKeys, DIGEST_MARK } from './field-keys.js';
import { Refusals } from './refusals.js';
import { type Rewrite, rewriteDocument } from './rewrite.js';
import { type Binding, BoundSelection } from './selection.js';

/** What is sent in an operation's place. */
export interface Rewritten {
  readonly rewrite: Rewrite;
  readonly operation: Operation;
}

interface Compiled {
  readonly number: number;
  readonly shared: Binding['shared'];
  rewrite?: { isCurrent(): boolean; withKeys: boolean; value: Rewrite | undefined } | undefined;
}

const CHARACTERS_PER_ENTRY = 2000;

const weightOf = (...texts: string[]) =>
  Math.ceil((1 + texts.reduce((sum, text) => sum + text.length, 0)) / CHARACTERS_PER_ENTRY);

export class Planner {
  readonly facts: Facts;
  readonly refusals: Refusals;
  readonly rules: Rules;
  readonly #documents = new Lru<string, Map<string, Document>>();
  readonly #compiled = new WeakMap<Document, Compiled>();
  readonly #operations = new Lru<string, Operation>();
  #count = 0;

  constructor(rules: Rules, now: () => number) {
    this.refusals = new Refusals(now);
    this.rules = rules;
    this.facts = new Facts(rules.schema);
  }

  /** Throws if the text does not parse, has no such operation or fragment, or is over a limit. */
  parse(text: string, name: string | undefined, asFragment = false): Document {
    const choices = this.#documents.get(text) ?? new Map<string, Document>();
    return ensure(choices, `${asFragment} ${name ?? ''}`, () => {
      const document = parseDocument(text, name, asFragment);
      this.#documents.set(text, choices, weightOf(text) * (choices.size + 1));
      return document;
    });
  }

  /** Throws if a required variable is missing. */
  bind(document: Document, given: JsonObject): Operation {
    const { number, shared } = this.#compiledOf(document);
    const variables = document.on ? given : withDefaults(document, given);
    const keys = new ArgumentKeys(variables);
    const id = `${number} ${keys.ofVariables}`;
    const known = this.#operations.get(id);
    if (known) return known;
    // Values this long must not stay for as long as their document does.
    const isLarge = id.length > CHARACTERS_PER_ENTRY || id.includes(DIGEST_MARK);
    const place = document.on ? { declared: document.on } : { root: document.kind };
    const root = new BoundSelection([document.set], place, {
      rules: this.rules,
      facts: this.facts,
      variables,
      keys,
      shared: isLarge ? new Map() : shared,
      valuesOf: (bits) => (isLarge ? '' : keys.ofSomeVariables(bits)),
    });
    const operation = {
      document,
      variables,
      id,
      root,
      context: keys.ofDirectives(document.directives),
    };
    // A mutation's variables may hold passwords, and are rarely repeated.
    return document.kind === 'mutation'
      ? operation
      : this.#operations.set(
          id,
          operation,
          weightOf(isLarge ? stringifyExact(variables) : id, document.text),
        );
  }

  /** Undefined if the operation should go as it is. */
  rewrite({ document, variables }: Operation, sender = ''): Rewritten | undefined {
    const { facts, refusals, rules } = this;
    const standing = refusals.standingOf(document, sender);
    if (standing === 'none' || standing === 'failing') return undefined;
    if (!facts.has('rewriting') && refusals.suggestAllowList(sender)) return undefined;
    const isMutation = document.kind === 'mutation';
    const withKeys = standing !== 'types';
    const compiled = this.#compiledOf(document);
    if (compiled.rewrite?.withKeys !== withKeys || !compiled.rewrite.isCurrent())
      compiled.rewrite = {
        ...facts.derive(() => rewriteDocument(document, facts, rules, withKeys)),
        withKeys,
      };
    const rewrite = compiled.rewrite.value;
    if (!rewrite) return undefined;
    try {
      const longer = this.parse(rewrite.text, document.name);
      return isMutation && !refusals.fits(longer)
        ? undefined
        : { rewrite, operation: this.bind(longer, variables) };
    } catch {
      // The additions took it over a limit.
      compiled.rewrite.value = undefined;
      return undefined;
    }
  }

  #compiledOf(document: Document): Compiled {
    return ensure(this.#compiled, document, () => ({
      number: this.#count++,
      shared: new Map(),
    }));
  }
}

function withDefaults(document: Document, given: JsonObject): JsonObject {
  // Variables that the document does not declare stay, since a lenient origin may read them.
  const variables: JsonObject = Object.assign(Object.create(null), given);
  for (const { name, required, fallback } of document.variables) {
    if (own(variables, name) === undefined && fallback) variables[name] = fallback.value;
    if (required && (variables[name] ?? null) === null) {
      throw new GqlboxError(INVALID_DOCUMENT, `The required variable $${name} has no value.`);
    }
  }
  return variables;
}

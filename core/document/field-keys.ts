/** How fields are named in records. Only real field names and arguments go in, never aliases. */

import type { Arguments, Directive } from '../contracts/document.js';
import { isObject, type JsonObject, RawJson, stringifyExact } from '../support/exact-json.js';
import { checkLimit } from '../support/limits.js';
import { ensure } from '../support/maps.js';
import { once } from '../support/once.js';
import { sha256Sync } from '../support/sha256-sync.js';
import { DELIVERY_DIRECTIVES } from './document.js';
import { bindArguments, bitOf } from './inputs.js';
import { isSecretName } from './secrets.js';

/** Ends the key of a field with a selection, so that a scalar is never read as a reference. */
const LINK = '>';
/** V8 hashes a string of over 16,383 characters by its length alone, so a table of those is a list. */
const MAX_TEXT = 4096;
const MAX_FORMER_KEYS = 8;
/** A `#` that `JSON.stringify` would not write this way, so that no value can pass for a digest. */
export const DIGEST_MARK = '"\\u0023';

export const DEFAULT_KEY_PATHS: readonly (readonly string[])[] = [['id']];

/** `call` is a field's name, arguments and directives. */
export const linkKey = (call: string): string => call + LINK;
/** Where a paginated field's pages are noted. */
export const pagesKey = (call: string): string => `${call}*`;
export const isLinkKey = (fieldKey: string): boolean => fieldKey.endsWith(LINK);
/** Follows the call of a field that holds its value's digest. It reads like a directive that no document can name. */
export const SEALED = '@-sealed{}';
/** JSON holds no bare tab. */
const CONTEXT = '\t';
export const contextKey = (args: string): string => CONTEXT + args;
export const hasContext = (fieldKey: string): boolean => fieldKey.includes(CONTEXT);

/** Nor a vertical tab. */
const VERSIONS = '\v';
/** Where a record keeps the values that this field has had on other paths. */
export const versionsKey = (fieldKey: string): string =>
  isLinkKey(fieldKey) ? linkKey(fieldKey.slice(0, -1) + VERSIONS) : fieldKey + VERSIONS;
export const isVersionsKey = (fieldKey: string): boolean => fieldKey.includes(VERSIONS);

export function callOf(fieldKey: string): string {
  const end = fieldKey.indexOf(CONTEXT);
  return end >= 0 ? fieldKey.slice(0, end) : isLinkKey(fieldKey) ? fieldKey.slice(0, -1) : fieldKey;
}
export const hasDirectives = (fieldKey: string): boolean => /[}"]$/.test(callOf(fieldKey));
export const nameOf = (fieldKey: string): string => fieldKey.replace(/\W.*/s, '');

/** `args` is JSON text. */
export const fieldCall = (name: string, args: string): string => (args === '{}' ? name : `${name}(${args})`);

/** Empty for a field without arguments. */
export function argumentsText(fieldKey: string): string {
  return /^\w+\((\{(?:"(?:[^"\\]|\\.)*"|[^")])*\})\)/s.exec(fieldKey)?.[1] ?? '';
}

const constantKeys = new WeakMap<Arguments, string>();

/** Writes one operation's arguments as canonical JSON, with a digest in the place of each long or secret value. */
export class ArgumentKeys {
  /** The variables as their text, so that each is written and digested once, however often it is used. */
  readonly #variables: JsonObject;
  #characters = 0;
  #formerKeys = 0;

  constructor(variables: JsonObject) {
    this.#variables = Object.create(null);
    for (const name in variables)
      if (variables[name] !== undefined) this.#variables[name] = new RawJson(keyText(variables[name]));
  }

  /** Throws once the operation's keys are over their limit. */
  of(args: Arguments): string {
    if (!args.variableBits) return ensure(constantKeys, args, () => keyText(args.value));
    return keyText(bindArguments(args, this.#variables), (text) => {
      this.#characters += text.length;
      checkLimit('arguments', this.#characters);
    });
  }

  /** The directives that are meant for the origin, and so may change a value. */
  ofDirectives(directives: readonly Directive[]): string {
    let key = '';
    for (const { name, args } of directives)
      if (!DELIVERY_DIRECTIVES.has(name)) key += `@${name}${this.of(args)}`;
    return key;
  }

  /** Stored fields may still have the key with their arguments in full. Only a few are looked for that way. */
  formerKey(key: string, name: string, args: JsonObject): (() => string) | undefined {
    if (
      !key.includes(DIGEST_MARK) ||
      hasDirectives(key) ||
      hasContext(key) ||
      ++this.#formerKeys > MAX_FORMER_KEYS
    )
      return undefined;
    return once(() => fieldCall(name, stringifyExact(args, true)) + (isLinkKey(key) ? LINK : ''));
  }

  get ofVariables(): string {
    return keyText(this.#variables);
  }

  /** The values of the variables that have one of these bits. */
  ofSomeVariables(bits: number): string {
    let text = '';
    for (const name in bits ? this.#variables : undefined)
      if (bitOf(name) & bits) text += `${JSON.stringify(name)}${this.#variables[name]},`;
    return text;
  }
}

/** `onLeaf` sees each part before the parts are joined. */
export function keyText(value: unknown, onLeaf?: (text: string) => void): string {
  let text: string;
  if (Array.isArray(value)) text = `[${value.map((item) => keyText(item, onLeaf)).join()}]`;
  else if (isObject(value)) {
    let members = '';
    for (const name of Object.keys(value).sort())
      if (value[name] !== undefined) {
        const member = keyText(value[name], onLeaf);
        members += `${members && ','}${JSON.stringify(name)}:${isSecretName(name) ? digestOf(member) : member}`;
      }
    text = `{${members}}`;
  } else {
    text = stringifyExact(value);
    onLeaf?.(text);
  }
  return text.length > MAX_TEXT ? digestOf(text) : text;
}

const digestOf = (text: string) => `${DIGEST_MARK}${sha256Sync(text)}"`;

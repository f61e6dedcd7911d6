/** Tells by their names which arguments and fields hold secrets. Paging tokens do not. */

import { isObject } from '../support/exact-json.js';
import { wordsOf } from '../support/words.js';

const SUSPECT = /pass|secret|token|key|jwt/i;
const PASSWORD = /(^| )pass ?(word|wd|phrase|code)( hash| confirm\w*)?$/;
const SECRET =
  /(^| )(secret|jwt|(secret|private|api) key|(access|refresh|id|auth|session|bearer|api) token)$/;
/** Such as `hasPassword`. */
const FLAG = /^(is|has|can|must|should|needs?|requires?|uses?|allows?|show|include|with) /;

function isNamedLike(name: string, ...patterns: RegExp[]): boolean {
  if (!SUSPECT.test(name)) return false;
  const words = wordsOf(name);
  return !FLAG.test(words) && patterns.some((pattern) => pattern.test(words));
}

export const isSecretName = (name: string): boolean => isNamedLike(name, PASSWORD, SECRET);

/** A digest would give a password away, since it can be guessed. */
export const isPasswordName = (name: string): boolean => isNamedLike(name, PASSWORD);

/** Whether an input holds a password, at any depth. */
export function holdsPassword(value: unknown): boolean {
  if (Array.isArray(value)) return value.some(holdsPassword);
  if (!isObject(value)) return false;
  for (const name in value)
    if (isPasswordName(name) ? value[name] != null : holdsPassword(value[name])) return true;
  return false;
}

/** For a document or JSON that would be stored as it is. */
export const namesSecret = (text: string): boolean =>
  SUSPECT.test(text) && (text.match(/\w+/g) ?? []).some(isSecretName);

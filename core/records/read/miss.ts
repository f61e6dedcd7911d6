/** Says what was missing, and what would have made it a hit. */

import type { Freshness, Stamp } from '../../contracts/time.js';
import type { Miss } from '../../wire/index.js';
import { isExpired } from './freshness.js';

export function absentField(
  object: string,
  field: string,
  kind: 'root' | 'entity' | 'unkeyed' | 'secret',
): Miss {
  const kinds = {
    root: ['absent', 'not-fetched', 'Fetch it once with these arguments.'],
    entity: ['absent', 'not-selected', `Select ${field} in the query that first loads this object.`],
    unkeyed: ['absent', 'no-key', `${object} has no key. Select its id, or give it keyFields or embedded.`],
    secret: ['not-stored', undefined, 'A policy says store: false, or the field is named like a secret.'],
  } as const;
  const [reason, cause, fix] = kinds[kind];
  return { reason, cause, object, field, message: `${object} has no cached field ${field}.`, fix };
}

export function absentRecord(key: string, field: string): Miss {
  return {
    reason: 'absent',
    cause: 'no-record',
    object: key,
    field,
    message: `${key} is not in the cache, so its field ${field} is not either.`,
    fix: 'If it was removed to make room, raise maxBytes or pin the query.',
  };
}

export function unknownType(object: string, condition: string): Miss {
  const message = `It is not known whether ${object} is a ${condition}.`;
  return {
    reason: 'unknown-type',
    object,
    field: '__typename',
    message,
    fix: 'Give the cache the schema, or select __typename.',
  };
}

/** `maxAge` is the configured one. */
export function expiryOf(
  object: string,
  field: string,
  { maxAge: stored = Infinity }: Stamp,
  maxAge = Infinity,
): Freshness['expiry'] {
  return {
    object,
    field,
    cause: stored < maxAge ? 'stored-max-age' : 'max-age',
    maxAge: Math.min(stored, maxAge),
  };
}

/** `place` is where the read met the latest mark. The mark is to blame only if the age alone would let it answer. */
export function outdated(
  freshness: Freshness,
  [object, field]: readonly [string, string] = ['Query', '*'],
  maxStale?: number,
): Miss {
  const { marked, age, ttl, expiry } = freshness;
  if (marked && !isExpired(freshness, maxStale)) {
    return {
      ...freshness.markedBy,
      reason: 'stale',
      object,
      field,
      message: `An invalidation or a mutation may have changed ${field === '*' ? 'the answer' : `${field} of ${object}`}.`,
      fix:
        (freshness.markedBy?.cause ?? 'mutation') === 'mutation'
          ? 'If it was a mutation, declare its updates.'
          : 'Fetch it again.',
    };
  }
  const place = { object: 'Query', field: '*', maxAge: age + ttl, ...expiry };
  return {
    ...place,
    reason: 'expired',
    age: expiry ? expiry.maxAge - ttl : age,
    message: `The ${expiry?.field ? `field ${place.field} of ${place.object}` : 'answer'} has expired.`,
    fix: 'Raise its max age, or allow maxStale.',
  };
}

export function unavailable(why: string): Miss {
  return {
    reason: 'unavailable',
    object: 'Query',
    field: '*',
    message: `The cache is not in use: ${why}.`,
    fix: 'See the message.',
  };
}

export const UNCONFIRMED = 'the user is not confirmed in this page';

/** What the page and the worker both know of logins, above all the one rule for an answer that turns one away. */

/** `unauthenticated`: the login is missing or has expired. `forbidden`: that, or the user lacks a right. */
export type LoginRefusal = 'unauthenticated' | 'forbidden';

interface GraphqlError {
  path?: { length: number };
  errorType?: unknown;
  extensions?: Record<string, unknown>;
}

/** Apollo's codes, and those of Hasura, Hot Chocolate, Directus, AppSync, Keystone, Spring and DGS. */
const UNAUTHENTICATED = /unauthenticated|not.?authenticated|invalid.(jwt|token)|(jwt|token|session).expired/i;
const FORBIDDEN = /forbidden|unauthorized|not.?authorized|(access|permission).denied/i;

/** What one GraphQL error says of the login. */
export function loginErrorOf(error: unknown): LoginRefusal | undefined {
  const { errorType, extensions } = (error ?? {}) as GraphqlError;
  const codes = [errorType, extensions?.code, extensions?.errorType, extensions?.classification].join();
  return UNAUTHENTICATED.test(codes) ? 'unauthenticated' : FORBIDDEN.test(codes) ? 'forbidden' : undefined;
}

/**
 * Whether a whole operation was turned away for its login. `result` is the parsed body, if any. An answer with some
 * data, or with an error from below a root field, has run in part, so it is no refusal at any status.
 */
export function loginRefusalOf(status: number | undefined, result?: unknown): LoginRefusal | undefined {
  const { data, errors: given } = (result ?? {}) as { data?: object; errors?: unknown };
  const errors: (GraphqlError | null)[] = Array.isArray(given) ? given : [];
  const hasData = Object.entries(data ?? {}).some(([key, value]) => value !== null && key !== '__typename');
  if (hasData || errors.some((error) => (error?.path?.length ?? 0) > 1)) return undefined;
  const refusals = errors.map(loginErrorOf);
  if (status === 401) return 'unauthenticated';
  if (refusals.length === 0 || refusals.includes(undefined)) return status === 403 ? 'forbidden' : undefined;
  return refusals.includes('unauthenticated') ? 'unauthenticated' : 'forbidden';
}

/** The part of a turn that concerns callers with a token. A change of the cookie alone only adds to it. */
export const tokenTurnOf = (turn: string): string => turn.replace(/ .*/, '');

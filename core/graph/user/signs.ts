/** Tells which mutations and requests may change the cookie. */

import type { Params } from '../../contracts/call.js';
import type { Operation } from '../../contracts/plan.js';
import { isObject } from '../../support/exact-json.js';
import { wordsOf } from '../../support/words.js';
import { rootFieldsOf } from './query.js';
import type { Sign } from './record.js';

/** How long a sign lasts whose end is not seen. */
export const SIGN_MS = 10_000;

/** A request that the worker sees and does not carry, or a page's message. */
export interface Sighting {
  /** The page that it comes from, or for a navigation the one that it loads. */
  readonly page: string | undefined;
  /** Left out for GraphQL, and for a message. */
  readonly request?: Pick<Request, 'url' | 'method' | 'mode' | 'destination' | 'keepalive'> | undefined;
}

export type NewSign = Pick<Sign, 'id' | 'isLogin' | 'path'>;

const LOGS_OUT = /\b((log|sign) ?(out|off)|(end|delete|destroy|revoke) session)\b/;
const LOGS_IN = /\b((log|sign) ?(in|on)|sign ?up|authenticate|impersonate|create session)\b/;
const PASSWORD = /pass ?(word|wd|phrase|code)|\b(pwd|otp)\b/;
const SESSION = /\b(sessions?|o?auth\d?|authentication|sso|saml|oidc|callback)\b/;

/** The names in an input, at any depth. Only a list's first item is looked at. */
function keysIn(value: unknown): string[] {
  if (Array.isArray(value)) return keysIn(value[0]);
  return isObject(value) ? Object.entries(value).flatMap(([key, inner]) => [key, ...keysIn(inner)]) : [];
}

/** Of a persisted document, only `params` may be known. */
export function signOfMutation(
  operation: Operation | undefined,
  params: Params | undefined,
): NewSign | undefined {
  const fields = operation ? rootFieldsOf(operation) : [];
  // Some schemas group their mutations: `auth { login(password:) }`.
  const nested = operation?.document.set.items.flatMap((item) => item.set?.items ?? []) ?? [];
  const calls = nested.flatMap((item) => (item.name && keysIn(item.args.value)[0] ? [item] : []));
  const { name = params?.operationName ?? '' } = operation?.document ?? {};
  const names = [name, ...[...fields, ...calls].map(({ name }) => name)].map(wordsOf).join();
  const args = [params?.variables, ...fields.map(({ args }) => args), ...calls.map(({ args }) => args.value)];
  const all = [names, ...args.flatMap(keysIn).map(wordsOf)].join();
  const isLogin = LOGS_IN.test(names) || LOGS_OUT.test(names);
  const speaks = [LOGS_IN, LOGS_OUT, PASSWORD, SESSION].some((words) => words.test(all));
  return speaks ? { id: crypto.randomUUID(), isLogin } : undefined;
}

export const navigationSignId = (page: string | undefined): string => `page ${page}`;

/** `isOwn`: it goes to the page's origin or an endpoint's. `isRedirected`: it is a navigation's second step. */
export function signOfRequest(
  { request, page }: Sighting,
  isOwn: boolean,
  isRedirected: boolean,
): NewSign | undefined {
  if (!request) return undefined;
  const { origin, pathname } = new URL(request.url);
  const isRead = /^(GET|HEAD|OPTIONS)$/.test(request.method);
  const isNavigation = request.mode === 'navigate';
  // Such as `login.js` or `locales/login.json`.
  const isFile = request.destination !== '' || /\.(json|m?js|css|svg|wasm|html|txt|map)$/.test(pathname);
  if (isRead && isFile && !isNavigation) return undefined;

  const words = wordsOf(pathname);
  const isLogin = LOGS_OUT.test(words) || (LOGS_IN.test(words) && !isRead);
  const speaks =
    isLogin || LOGS_IN.test(words) || (isOwn && (isNavigation || !isRead) && SESSION.test(words));
  if (isNavigation)
    return speaks || isRedirected || !isRead ? { id: navigationSignId(page), isLogin } : undefined;
  const path = origin + pathname.replace(/[^/]*\d[^/]*/g, '*');
  if (speaks) return { id: path, isLogin };
  // Firefox does not mark a beacon as `keepalive`.
  const isBeacon = request.keepalive || request.mode === 'no-cors' || request.destination !== '';
  return isOwn && !isRead && !isBeacon ? { id: path, path } : undefined;
}

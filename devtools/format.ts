/** Amounts and names as the inspector shows them. */

import type { LoggedOperation } from '../core/wire/index.js';

export const nameIn = ({ operationName, kind }: LoggedOperation) => operationName ?? `(${kind})`;

export const nameOf = (query: string) =>
  /\b(?:query|mutation|fragment)\s+(\w+)/.exec(query)?.[1] ?? query.slice(0, 80);

export const sizeOf = (bytes: number) =>
  bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;

export const timeOf = (ms: number) => (ms < 1000 ? `${ms.toFixed(1)} ms` : `${(ms / 1000).toFixed(1)} s`);

export function ageOf(seconds: number): string {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}

/** The cache gives this age to what was stored later than now. */
export const isFromTheFuture = (seconds: number) => seconds > Number.MAX_SAFE_INTEGER / 2;

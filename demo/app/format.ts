/** Dates, counts and failures in the visitor's words. */

const day = new Intl.DateTimeFormat('en-GB', { dateStyle: 'medium', timeZone: 'UTC' });
const time = new Intl.DateTimeFormat('en-GB', { timeStyle: 'short', timeZone: 'UTC' });

export const formatDay = (iso: string) => day.format(new Date(iso));
export const formatTime = (iso: string) => `${time.format(new Date(iso))} UTC`;

export const count = (amount: number, one: string, many = `${one}s`) =>
  `${amount} ${amount === 1 ? one : many}`;

export function explain(error: unknown): string {
  const { code, message } = error as { code?: string; message?: string };
  if (code === 'NETWORK' || code === 'OFFLINE') return 'The server cannot be reached.';
  if (code === 'CACHE_MISS') return `The fetch policy is cache-only. ${message}`;
  if (code === 'outbox-unavailable') return 'Booking needs a service worker, and this page has none.';
  if (code === 'outbox-sending') return 'The last change to this seat is still being sent.';
  return message ?? 'Something went wrong.';
}

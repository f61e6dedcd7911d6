/** How long to wait before trying again. */

/** Doubles with each failure. Jitter keeps clients that failed together from returning together. */
export const backoffDelay = (failures: number, first: number, max: number): number =>
  Math.min(max, first * 2 ** failures) * (0.5 + Math.random() / 2);

/** The milliseconds that a response asks for, or 0. The header holds seconds or a date. */
export function retryAfterOf(response: Response | undefined): number {
  const value = response?.headers.get('retry-after') ?? '';
  return (/^\d+$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.now()) || 0;
}

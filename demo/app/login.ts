/** The cookie login. A service worker cannot see cookies, so the page names each user to the cache. */

import { dataOrThrow } from 'gqlbox/client';
import { LOGIN_COOKIE, readCookie } from '../cookies.js';
import { client } from './client.js';
import { LOG_IN } from './operations.js';

/** The cache remembers the name, but the cookie may have expired since the last visit. */
export const resumeLogin = () => client.setScope(readCookie(document.cookie, LOGIN_COOKIE));

export async function logIn(callSign: string): Promise<void> {
  // The answer is the new user's, and does not belong in the guest's cache.
  const result = await client.mutate(LOG_IN, { variables: { callSign }, fetchPolicy: 'no-cache' });
  await client.setScope(dataOrThrow(result).logIn.id);
}

/** Works offline too. It erases the user's cached data, and counts the changes that wait for their return. */
export async function logOut(): Promise<number> {
  // biome-ignore lint/suspicious/noDocumentCookie: not every browser has cookieStore
  document.cookie = `${LOGIN_COOKIE}=; Path=/; Max-Age=0`;
  return (await client.logout())?.unsent ?? 0;
}

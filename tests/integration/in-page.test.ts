import 'fake-indexeddb/auto';
import { createClient } from 'gqlbox/client';
import { inPageCache } from 'gqlbox/in-page';
import { expect, onTestFinished, test } from 'vitest';

test("the page's memory goes by the clock that inPageCache was given", async () => {
  let time = Date.UTC(2020, 0, 1);
  const fetch = async () => Response.json({ data: { motto: 'Onward' } });
  const cache = inPageCache({ now: () => time, maxAge: 60, fetch });
  const client = createClient({ url: 'https://api.test/graphql', cache, fetchPolicy: 'cache-first' });
  onTestFinished(cache.close);
  onTestFinished(client.close);
  await client.query('{ motto }');
  await expect.poll(() => client.peek('{ motto }')?.data).toEqual({ motto: 'Onward' });
  time += 61_000;
  expect(client.peek('{ motto }')).toBeUndefined();
});

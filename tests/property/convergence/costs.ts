/** What revalidation costs at the origin in two hard cases. */

import { SCREENS } from './app.js';
import { inWorld, type Setting } from './world.js';

const rename = (id: string, title: string) =>
  `mutation { rename(id: "${id}", title: "${title}") { id title } }`;

/** 40 mutations, `gap` ms apart, under 10 tabs that show the same 30 queries. */
export function burst(gap: number, setting: Setting = {}) {
  return inWorld(setting, async (world) => {
    const tabs = Array.from({ length: 10 }, () => world.newTab());
    const watches = tabs.flatMap((tab) =>
      Array.from({ length: 30 }, (_, skip) =>
        tab.watch(`{ slice(offset: ${skip % 10}, limit: ${skip + 5}) { id title } openCount }`, {}, () => {}),
      ),
    );
    await world.rest();
    const from = world.requests.length;
    const startedAt = Date.now();
    for (let count = 0; count < 40; count++) {
      await world.until(tabs[0].mutate('mutation { create(title: "New", project: "p1") { id title } }'));
      await world.pass(gap);
    }
    await world.rest();
    const requests = world.requests.slice(from);
    const endedAt = requests.findLast(({ isMutation }) => isMutation).at;
    const queries = requests.filter(({ isMutation }) => !isMutation);
    return {
      seconds: (endedAt - startedAt) / 1000,
      during: queries.filter(({ at }) => at <= endedAt).length,
      atEnd: queries.filter(({ at }) => at > endedAt).length,
      wrong: watches.filter(({ current }) => current.data.openCount !== 52).length,
    };
  });
}

/** Renames an item on the seventh of ten loaded pages. */
export function editInLongList(setting: Setting = {}) {
  return inWorld(setting, async (world) => {
    for (let count = 0; count < 30; count++)
      await world.server.execute({ query: 'mutation { create(title: "More", project: "p1") { id } }' });
    const tab = world.newTab();
    const { query, paging } = SCREENS.cursor(undefined);
    const watch = tab.watch(query, {}, () => {});
    await world.rest();
    for (let page = 1; page < 10; page++)
      await world.until(watch.fetchMore({ variables: paging.next(watch.current.data) }));
    await world.rest();
    const from = world.requests.length;
    await world.until(tab.mutate(rename(watch.current.data.feed.edges[19].node.id, 'Edited')));
    await world.rest();
    const { edges } = watch.current.data.feed;
    return { queries: world.requests.length - from - 1, items: edges.length, title: edges[19].node.title };
  });
}

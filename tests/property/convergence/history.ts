/** One user in two tabs: goes from screen to screen and changes things. At rest, each screen must equal the server. */

import { isDeepStrictEqual } from 'node:util';
import { Random } from '../simulation/random.js';
import { MUTATIONS, PAGE_SIZE, SCREENS, type Screen, taskId } from './app.js';
import { inWorld, type Setting, type World } from './world.js';

const STEPS = 24;
/** How many queries a tab shows at once: a screen, and a badge or a side bar. */
const SLOTS = 2;

export interface Outcome {
  /** What each wrong screen showed, after the steps that led to it. */
  readonly wrong: string[];
  readonly requests: number;
  readonly screens: number;
}

/** With `hasColleague`, someone else changes data, and the user reloads some time after. */
export function playHistory(seed: number, setting: Setting = {}, hasColleague = true): Promise<Outcome> {
  const network = new Random(~seed);
  return inWorld({ delay: () => 5 + network.below(60), ...setting }, (world) =>
    play(world, new Random(seed), hasColleague),
  );
}

async function play(world: World, random: Random, hasColleague: boolean): Promise<Outcome> {
  const story: string[] = [];
  const wrong: string[] = [];
  let screens = 0;
  let tabs = [world.newTab(), world.newTab()];
  const slots = new Map<number, { screen: Screen; watch }>();
  const pickFrom = (table) => table[random.pick(Object.keys(table))];

  function show(slot: number, screen: Screen) {
    slots.get(slot)?.watch.stop();
    story.push(`show ${slot}: ${screen.query} ${JSON.stringify(screen.variables ?? {})}`);
    slots.set(slot, {
      screen,
      watch: tabs[slot % 2].watch(screen.query, { variables: screen.variables }, () => {}),
    });
  }
  function mutate({ query }) {
    story.push(query);
    return random.pick(tabs).mutate(query);
  }
  async function compare() {
    story.push('rest');
    await world.rest();
    for (const [slot, { screen, watch }] of slots) {
      const { data, stale } = watch.current ?? {};
      const length = Math.max(PAGE_SIZE, (data && screen.paging?.itemsOf(data).length) ?? 0);
      const variables = { ...screen.variables, ...screen.paging?.all(length) };
      const truth = (await world.server.execute({ query: screen.query, variables })).data;
      screens++;
      if (stale || !isDeepStrictEqual(data, truth))
        wrong.push(
          [...story, `${slot} shows ${JSON.stringify({ data, stale })}`, `not ${JSON.stringify(truth)}`].join(
            '\n',
          ),
        );
    }
  }

  const navigate = () => show(random.below(2 * SLOTS), pickFrom(SCREENS)(random));
  const change = () => world.until(mutate(pickFrom(MUTATIONS)(random)));
  async function scroll() {
    for (const [slot, { screen, watch }] of slots) {
      const variables = watch.current?.data && screen.paging?.next(watch.current.data);
      if (variables && story.push(`more ${slot}`)) await world.until(watch.fetchMore({ variables }));
    }
  }
  function saveTwice() {
    const [save, id] = [
      random.pick([MUTATIONS.rename, MUTATIONS.estimate, MUTATIONS.create]),
      taskId(random),
    ];
    return world.until(Promise.all([mutate(save(random, id)), mutate(save(random, id))]));
  }
  async function reloadLater() {
    await compare();
    const { query } = pickFrom(MUTATIONS)(random);
    story.push(`a colleague's ${query}`);
    await world.server.execute({ query });
    world.restart();
    tabs = [world.newTab(), world.newTab()];
    for (const [slot, { screen }] of slots) show(slot, screen);
  }

  const steps = [navigate, navigate, navigate, navigate, scroll, scroll, change, change, change, saveTwice];
  for (let slot = 0; slot < 2 * SLOTS; slot++) show(slot, pickFrom(SCREENS)(random));
  for (let count = 0; count < STEPS; count++) {
    await (hasColleague && random.oneIn(STEPS) ? reloadLater : random.pick(steps))();
    await (random.oneIn(3) ? compare() : world.pass(random.below(150)));
  }
  await compare();
  return { wrong, screens, requests: world.requests.length };
}

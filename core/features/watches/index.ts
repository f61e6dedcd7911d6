/** Watches: reads that say what they depend on, and the feed of changes. The watchers live in the page. */

import type { Feature } from '../feature.js';
import { lists } from '../lists/index.js';
import { revalidationOf } from '../revalidation/revalidation.js';
import { answersOf } from './answers.js';
import { Bases } from './bases.js';
import { Feed } from './feed.js';
import { readForPage } from './read.js';

export const watches: Feature = {
  name: 'watches',
  attach(graph, messages, core) {
    // A watch may have several pages.
    lists.attach?.(graph, messages, core);
    const { hooks, events } = graph;
    const answers = answersOf(graph);
    hooks.onAnswer = (taken) => answers.take(taken);
    const feed = new Feed(events);
    hooks.feed = feed;
    hooks.revalidation = revalidationOf(graph);
    const bases = new Bases();
    messages.read = (context, call) => readForPage(answers, bases, context, call);
  },
};
